// What the station's screens share.

import { client, draw, get, has, send, t } from "./client.js";
import { h } from "./dom.js";
import { button, icon, note } from "./parts.js";

const fetched = new Map();

// What GET `path` gave, or null at first. It is fetched again whenever `version` changes.
export function resource(path, version = client.state.station.revision) {
  const entry = fetched.get(path) ?? { value: null };
  fetched.set(path, entry);
  if (entry.version !== version && !entry.loading && client.connected) {
    entry.loading = true;
    get(path).then((value) => {
      entry.loading = false;
      if (!value) return;
      Object.assign(entry, { value, version });
      draw();
    });
  }
  return entry.value;
}

export function go(place) {
  location.hash = place;
}

// Sends a command, and moves on to `place` if it is taken. With no place, the station's next step follows.
export async function act(path, body, place = "") {
  if (await send(path, body)) go(place);
}

export function screen(title, lead, ...children) {
  return h(
    "section.card.stack",
    { key: title, "aria-labelledby": "title" },
    h("h2#title.title", { tabindex: -1 }, title),
    lead && h("p.lead", lead),
    ...children,
  );
}

export function link(label, place, kind = "") {
  return h("a.button", { href: `#${place}`, class: kind }, label);
}

export function option(title, detail, choose, { chosen = false, off = false, main = false } = {}) {
  const label = [h("span", title, detail && h("small", detail)), icon(chosen ? "good" : "next")];
  return button(label, choose, { kind: main ? "option main" : "option", off, "aria-current": chosen });
}

export function steps(...lines) {
  return h(
    "ol.numbered",
    lines.map((line) => h("li", line)),
  );
}

export function waiting(text) {
  return h("div.centred", { role: "status" }, h("div.busy"), h("p.soft", text));
}

export function ring(share, label) {
  const percent = Math.round(100 * share);
  const circle = { cx: 50, cy: 50, r: 44 };
  const arc = { pathLength: 100, "stroke-dasharray": `${100 * share} 100`, transform: "rotate(-90 50 50)" };
  return h(
    "svg.ring",
    { viewBox: "0 0 100 100", role: "progressbar", "aria-valuenow": percent, "aria-labelledby": "title" },
    h("circle", circle),
    h("circle.done", { ...circle, ...arc }),
    h("text", { x: 50, y: 50 }, label ?? `${percent} %`),
  );
}

export function stopButton() {
  return button(t("stop"), () => send("stop"));
}

export function pauseAndStop(paused) {
  const toggle = () => send("pause", { on: !paused });
  return h("div.pair", button(t(paused ? "resume" : "pause"), toggle, { kind: paused && "main" }), stopButton());
}

// What the person is to do now, in a calibration or a practice.
export function currentCue({ paused, cue, phase }) {
  const doing = cue ? taskName(cue) : t(`phase_${phase ?? "between"}`);
  return h("p.cue.centred", paused ? t("paused") : doing);
}

// How the last job of these kinds ended, if there is anything to say.
export function outcome({ outcome }, ...kinds) {
  const shown = outcome && kinds.includes(outcome.kind) && outcome.message;
  return h("div.live", { role: "status" }, shown && note(outcome.tone, outcome.message));
}

export function hasSignal({ signal }) {
  return ["good", "bad"].includes(signal.level);
}

export function taskName(task) {
  return has(`task_${task}`) ? t(`task_${task}`) : task;
}

export function percent(share) {
  return `${Math.round(100 * share)}\u00a0%`;
}

// In place of what needs a model, while there is none.
export function notYet({ station }) {
  return !station.ready && [note("info", t("refused_model")), link(t("tab_today"), "", "main")];
}
