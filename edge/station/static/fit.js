// Fitting the headset, and the minute of rest that follows it each morning.

import { contactAdvice } from "./ask.js";
import { t } from "./client.js";
import { act, go, hasSignal, link, outcome, ring, screen, steps, stopButton } from "./common.js";
import { h } from "./dom.js";
import { fitting, traces } from "./head.js";
import { button, more, note } from "./parts.js";

// What follows the fitting, by the station's next step.
function onward({ next, rests }) {
  if (["calibrate", "train", "verdict"].includes(next)) return [t("continue"), () => go(next)];
  if (rests) return [t("rest_start"), () => act("rest")];
  return next === "check" ? [t("check_start"), () => act("check")] : [t("continue"), () => go("ask")];
}

export function noSignalAdvice({ signal }) {
  const advice = t(`advice_${signal.level}`);
  const details = signal.level === "lost" && signal.message && h("small", signal.message);
  return signal.level !== "offline" && note(signal.level === "waiting" ? "info" : "bad", advice, details);
}

export function fitScreen(state) {
  const { station } = state;
  const live = hasSignal(state);
  const sites = station.sites.map((site) => ({ ...site, contact: live ? site.contact : "waiting" }));
  const contacts = Object.fromEntries(sites.map(({ name, contact }) => [name, contact]));
  const ready = live && sites.every(({ contact }) => ["good", "hum"].includes(contact));
  const faults = contactAdvice(contacts).map((line) => note(ready ? "doubt" : "bad", line));
  if (state.signal.level === "bad" && !faults.length) faults.push(note("doubt", state.signal.message));
  const [label, proceed] = onward(station);
  const measures = [
    ...(station.moving ? ["face"] : ["middle", "crown", "sides", "rows"]),
    ...(station.clips.length ? ["ears"] : []),
  ];
  const tape = more(t("tape_title"), steps(...measures.map((measure) => t(`tape_${measure}`))));
  const isFirstTime = !station.model;
  return screen(
    t("fit_title"),
    t("fit_lead"),
    outcome(station, "rest"),
    h("div.live", { role: "status" }, !live && noSignalAdvice(state)),
    isFirstTime && tape,
    fitting(sites, station.clips, h("div.stack.live", { role: "status" }, faults)),
    h("div.pinned", button(label, proceed, { kind: "main", off: !ready || station.job })),
    h("p.unseen", { role: "status" }, ready && t("fit_good")),
    h("div", !isFirstTime && tape, traces()),
    live && !ready && button(t("fit_anyway"), proceed, { kind: "quiet", off: station.job }),
    state.signal.level === "lost" && link(t("other_headset"), "headset", "quiet"),
  );
}

export function restScreen({ station: { job } }) {
  return screen(
    t("rest_title"),
    t("rest_lead"),
    ring(job.done ?? 0, job.left_s === undefined ? "" : t("seconds", { n: Math.ceil(job.left_s) })),
    h("p.soft.centred.said", job.said),
    stopButton(),
  );
}
