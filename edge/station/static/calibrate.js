// Calibration, training, and the verdict on a new model.

import { signalTrouble } from "./ask.js";
import { send, t } from "./client.js";
import {
  act,
  currentCue,
  hasSignal,
  link,
  outcome,
  pauseAndStop,
  percent,
  ring,
  screen,
  steps,
  taskName,
  waiting,
} from "./common.js";
import { h } from "./dom.js";
import { noSignalAdvice } from "./fit.js";
import { button, doubtText, more, note } from "./parts.js";

export function calibrateScreen(state) {
  const { station } = state;
  const { minutes, trials } = station.calibration;
  return screen(
    t("calibrate_title"),
    t("calibrate_lead", { minutes }),
    outcome(station, "calibrate"),
    trials > 0 && note("info", t("calibrate_so_far", { trials })),
    steps(t("calibrate_explain"), t("calibrate_quiet"), t("calibrate_pause")),
    h("p.soft", t("task_is", { task: taskName(station.task) }), " ", h("a", { href: "#task" }, t("change"))),
    !hasSignal(state) && noSignalAdvice(state),
    button(t("calibrate_start"), () => act("calibrate"), { kind: "main", off: !hasSignal(state) || station.job }),
  );
}

// Nothing can be asked on the way to a new model, so the way back is offered at every step.
export function keepModel({ model, recalibrating, review, training, job }) {
  const isOffered = model && recalibrating && !review && !training && !job;
  return isOffered && button(t("keep_model"), () => act("recalibrate", { on: false }));
}

export function calibratingScreen(state) {
  const { done = 0, left_s, trials, total, said, paused } = state.station.job;
  return screen(
    t("calibrating_title"),
    null,
    signalTrouble(state.signal),
    ring(done),
    h(
      "div.centred",
      currentCue(state.station.job),
      h("p.soft", total > 0 && t("calibrating_progress", { trials, total, minutes: Math.ceil(left_s / 60) })),
    ),
    h("p.soft.centred.said", !paused && said),
    pauseAndStop(paused),
  );
}

// For a machine without the trainer, and for a model that was made elsewhere.
export function uploadButton(kind = "") {
  const onchange = async ({ target }) => {
    if (target.files[0]) await act("upload", target.files[0], "verdict");
    target.value = "";
  };
  return h(
    "label.button",
    { class: kind },
    t("upload"),
    h("input.unseen", { type: "file", accept: ".json,application/json", onchange }),
  );
}

export function download(name, label = name) {
  return h("a.button", { href: `recordings/${encodeURIComponent(name)}`, download: name }, label);
}

function elsewhere({ calibration }, kind) {
  return [
    steps(
      t("elsewhere_download"),
      h("span", t("elsewhere_train"), " ", h("code", { dir: "ltr" }, calibration.command)),
      t("elsewhere_upload"),
    ),
    calibration.files.map((name, index) => download(name, t("download_recording", { n: index + 1 }))),
    uploadButton(kind),
  ].flat();
}

export function trainScreen({ station }) {
  if (station.training) {
    return screen(
      t("training_title"),
      t("training_lead"),
      waiting(t("training_wait")),
      button(t("stop"), () => send("stop-training"), { kind: "quiet" }),
    );
  }
  const { trials, total } = station.calibration;
  return screen(
    t("train_title"),
    t(station.has_trainer ? "train_lead" : "no_trainer", { trials }),
    outcome(station, "calibrate", "train"),
    trials < total && note("doubt", t("train_short", { trials, total })),
    station.has_trainer
      ? h(
          "div.stack",
          button(t("train"), () => act("train", {}), { kind: "main" }),
          more(t("train_elsewhere"), elsewhere(station)),
        )
      : h("div.stack", elsewhere(station, "main")),
    link(t("record_more"), "calibrate", "quiet"),
  );
}

// A score that may come from something other than the task is never green, whatever its verdict.
export function verdictLook({ verdict, doubts }) {
  if (!["usable", "weak"].includes(verdict)) return { tone: "bad", name: verdict ?? "untested" };
  if (doubts.length) return { tone: "doubt", name: "doubtful" };
  return { tone: verdict === "usable" ? "good" : "doubt", name: verdict };
}

export function reportLink({ name, report }, kind = "") {
  return (
    report && h("a.button", { href: `reports/${encodeURIComponent(name)}`, target: "_blank", class: kind }, t("report"))
  );
}

export function verdictScreen({ station }) {
  const model = station.review ?? station.model;
  const { tone, name } = verdictLook(model);
  const use = () => act("model", { name: model.name, use: true });
  const setAside = () => act("model", { name: model.name, use: false });
  const worse = station.model && tone !== "good" && verdictLook(station.model).tone === "good";
  return screen(
    t("verdict_title"),
    null,
    h(
      "div.verdict",
      { "data-tone": tone },
      h("h3.title", t(`verdict_${name}`)),
      model.verdict && h("p.figure", percent(model.accuracy)),
      model.verdict &&
        h(
          "p",
          t(model.central ? "verdict_central" : "verdict_figures", {
            trials: model.trials,
            low: percent(model.interval[0]),
            high: percent(model.interval[1]),
            chance: percent(model.chance),
          }),
        ),
    ),
    h("p", t(`verdict_${name}_advice`)),
    h(
      "div.stack",
      model.doubts.map((doubt) => note("doubt", doubtText(doubt))),
    ),
    tone !== "bad" && h("p.soft", t("verdict_electrodes", { electrodes: model.electrodes.join(", ") })),
    station.review &&
      h(
        "div.stack",
        tone !== "bad" && button(t("use_model"), use, { kind: !worse && "main", off: station.job }),
        button(t(station.model ? "keep_model" : "calibrate_again"), setAside, {
          kind: (worse || tone === "bad") && "main",
        }),
      ),
    !station.review && link(t("continue"), "", "main"),
    reportLink(model, "quiet"),
  );
}

export function retrainOffer({ station, busy }) {
  if (station.training) return h("section.card", note("info", t("retraining")));
  const message = station.outcome?.kind === "train" && outcome(station, "train");
  if (!station.retrain || busy) return message;
  return h(
    "section.card.stack",
    h("h2", t("retrain_title")),
    message,
    h("p.soft", t("retrain_lead")),
    button(t("retrain"), () => send("train", { from_use: true })),
  );
}
