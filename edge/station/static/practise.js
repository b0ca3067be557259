// Practice: cued trials with a bar that follows the decoder, and a score for each run.

import { signalTrouble } from "./ask.js";
import { send, t } from "./client.js";
import { currentCue, hasSignal, notYet, outcome, pauseAndStop, screen, taskName } from "./common.js";
import { h } from "./dom.js";
import { noSignalAdvice } from "./fit.js";
import { button, icon } from "./parts.js";

// It grows from the middle: to the right for the task, and to the left for rest.
function balance({ level, classes }) {
  const x = 300 * (level ?? 0.5);
  const meter = { role: "meter", "aria-label": t("practise_bar"), "aria-valuenow": Math.round(x / 3) };
  return h(
    "div",
    h(
      "svg.balance",
      { viewBox: "0 0 300 48", ...meter },
      h("rect.track", { y: 4, width: 300, height: 40, rx: 10 }),
      h("rect.level", { x: Math.min(x, 150), y: 4, width: Math.abs(x - 150), height: 40, rx: 6 }),
      h("line", { x1: 150, x2: 150, y2: 48 }),
    ),
    h(
      "p.spread.soft",
      { dir: "ltr" },
      [classes[1], classes[0]].map((name) => h("span", taskName(name))),
    ),
  );
}

function scores(runs = []) {
  return h(
    "div.stack.live",
    { role: "status" },
    runs.map(({ number, right, total }) =>
      h("p.spread.score", t("practise_run", { n: number }), h("strong", t("practise_score", { right, total }))),
    ),
    runs.length > 0 && h("p.soft", t("practise_chance")),
  );
}

function practising(state) {
  const { job } = state.station;
  const mark = (recognised) =>
    h("li", { "data-tone": recognised ? "good" : null }, icon(recognised ? "good" : "missed"));
  return screen(
    t("practising_title"),
    null,
    signalTrouble(state.signal),
    h("progress", { value: job.done ?? 0, "aria-labelledby": "title" }),
    currentCue(job),
    job.classes && balance(job),
    h("ul.marks", { "aria-hidden": true }, (job.marks ?? []).map(mark)),
    h("p.soft.centred.said", !job.paused && job.said),
    scores(job.scores),
    pauseAndStop(job.paused),
  );
}

export function practiseScreen(state) {
  const { station } = state;
  if (station.job?.kind === "practise") return practising(state);
  return screen(
    t("practise_title"),
    t("practise_lead"),
    outcome(station, "practise"),
    scores(station.outcome?.facts?.scores),
    notYet(state) || [
      !hasSignal(state) && noSignalAdvice(state),
      button(t("practise_start"), () => send("practise"), { kind: "main", off: !hasSignal(state) || station.job }),
    ],
  );
}
