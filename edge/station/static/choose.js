// Choosing from the menu of needs, and spelling, by scanning.

import { signalTrouble } from "./ask.js";
import { send, t } from "./client.js";
import { hasSignal, notYet, outcome, screen, stopButton } from "./common.js";
import { h } from "./dom.js";
import { noSignalAdvice } from "./fit.js";
import { button, clock, doubtText, note } from "./parts.js";

function scanning(state) {
  const { offer, text } = state.station.job;
  return screen(
    t("choosing_title"),
    null,
    signalTrouble(state.signal),
    text !== undefined && h("p.message", { role: "status", dir: "auto" }, text),
    h("p.soft", offer?.confirming ? t("choose_confirming") : offer?.path.join(" › ") || t("keep_quiet")),
    h(
      "ul.tiles.scan",
      (offer?.items ?? []).map((item, index) =>
        h("li", { dir: "auto", "aria-current": index === offer.index || null }, item.replace(/\.$/, "")),
      ),
    ),
    stopButton(),
  );
}

// Like an answer, a choice is never shown without its doubts and its time.
function chosen({ state, text, time, doubts }) {
  return [
    h("p.soft", t(`choose_${state}`, { time: clock(time) })),
    h("p.message", { dir: "auto" }, text),
    doubts.length > 0 && note("doubt", t("choose_doubtful"), h("small", doubts.map(doubtText).join(" "))),
  ];
}

// An earlier message must not pass for the result of a scan in which nothing was chosen.
function lastResult({ outcome, message }) {
  const choice = outcome?.facts?.choice;
  if (choice && !choice.text) return note("info", t(choice.reason === "signal" ? "reason_signal" : "choose_nothing"));
  return message && chosen(message);
}

export function chooseScreen(state) {
  const { station } = state;
  if (station.job?.kind === "choose") return scanning(state);
  const result = lastResult(station);
  const off = !hasSignal(state) || station.job || !station.switch;
  return screen(
    t("choose_title"),
    !result && t("choose_lead"),
    outcome(station, "choose"),
    h("div.stack.live", { role: "status" }, result),
    notYet(state) || [
      hasSignal(state) ? !station.switch && note("doubt", t("no_switch")) : noSignalAdvice(state),
      station.switch?.is_doubtful && !result && note("doubt", t("switch_doubtful")),
      button(t("choose_menu"), () => send("choose", {}), { kind: "main", off }),
      button(t("choose_spell"), () => send("choose", { spell: true }), { off }),
    ],
  );
}
