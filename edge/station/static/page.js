// The station's page. With no place in its address, it shows the next step that the station asks for.

import { canAsk, questions, reliability, signalTrouble, stage } from "./ask.js";
import {
  calibrateScreen,
  calibratingScreen,
  keepModel,
  retrainOffer,
  trainScreen,
  verdictScreen,
} from "./calibrate.js";
import { chooseScreen } from "./choose.js";
import { client, draw, send, start, t } from "./client.js";
import { hasSignal, link, outcome } from "./common.js";
import { h } from "./dom.js";
import { fitScreen, noSignalAdvice, restScreen } from "./fit.js";
import { historyScreen } from "./history.js";
import { button, footer, icon, masthead, note, notices, refusal, when } from "./parts.js";
import { practiseScreen } from "./practise.js";
import { settingsScreen } from "./settings.js";
import { headsetScreen, soundScreen, taskScreen, wiringScreen } from "./setup.js";

const QUICK_POLL_MS = 100; // for a bar or a highlight that follows the person
const USUAL_POLL_MS = client.pollMs;
const READING_S = 600; // a fresh answer stays up although the next rest has fallen due

const TABS = ["today", "choose", "practise", "history", "settings"];
const SETTING_UP = ["headset", "task", "wiring", "sound"];
const CALIBRATING = ["fit", "calibrate", "train", "verdict"];
const MORNING = ["fit", "rest", "check", "ask"];
const JOB_PLACES = { search: "headset", calibrate: "calibrating", rest: "rest", check: "check", ask: "ask" };

const SCREENS = {
  headset: headsetScreen,
  task: taskScreen,
  wiring: wiringScreen,
  sound: soundScreen,
  fit: fitScreen,
  calibrate: calibrateScreen,
  calibrating: calibratingScreen,
  train: trainScreen,
  verdict: verdictScreen,
  rest: restScreen,
  check: askScreen,
  ask: askScreen,
  choose: chooseScreen,
  practise: practiseScreen,
  history: historyScreen,
  settings: settingsScreen,
};

let shown = null;

function askScreen(state) {
  const { station } = state;
  const checking = station.job?.kind === "check";
  const isFitInDoubt = state.signal.level === "bad" || state.reliability.level === "poor" || station.rest_is_doubtful;
  const needed = state.reliability.level !== "good";
  const check =
    needed && button(t("check_start"), () => send("check"), { id: "check", kind: "main", off: !canAsk(state) });
  return [
    h("h2#title.unseen", { tabindex: -1 }, t("step_ask")),
    hasSignal(state) ? signalTrouble(state.signal) : noSignalAdvice(state),
    isFitInDoubt && !station.job && link(t("fit_again"), "fit"),
    outcome(station, "ask", "check"),
    checking && note("info", t("check_number", { n: station.job.number ?? 1 })),
    stage(state),
    !state.progress && reliability(state, check),
    questions(state),
    retrainOffer(state),
  ];
}

function nextPlace({ station, reliability: { level }, result }) {
  const { next } = station;
  if (next === "calibrate") return station.outcome?.kind === "calibrate" ? next : "fit";
  if (next === "rest") return result?.age_s < READING_S ? "ask" : "fit";
  if (next === "check") return station.rested || result || ["unsure", "poor"].includes(level) ? next : "fit";
  return next;
}

// A place that makes no sense now, as in an old bookmark, gives way to the next step.
function isOpen(place, { station }) {
  const open = {
    rest: false,
    calibrating: false,
    task: station.next !== "headset",
    wiring: station.next !== "headset",
    fit: !SETTING_UP.includes(station.next),
    calibrate: station.recalibrating && !SETTING_UP.includes(station.next),
    train: station.next === "train",
    verdict: Boolean(station.review),
    check: station.ready,
    ask: station.ready,
  };
  return Object.hasOwn(SCREENS, place) && (open[place] ?? true);
}

function placeNow(state) {
  const wanted = location.hash.slice(1);
  const kind = state.station.job?.kind;
  if (TABS.includes(wanted) && isOpen(wanted, state)) return wanted;
  if (kind && kind !== "sound") return JOB_PLACES[kind] ?? kind;
  return isOpen(wanted, state) ? wanted : nextPlace(state);
}

function stepper(place, state) {
  const { station } = state;
  const here = place === "calibrating" ? "calibrate" : place;
  const day = station.recalibrating ? CALIBRATING : MORNING.filter((step) => step !== "rest" || station.rests);
  const all = [SETTING_UP, day].find((steps) => steps.includes(here));
  return (
    all &&
    h(
      "nav#steps",
      { "aria-label": t("steps") },
      h(
        "ol",
        all.map((step, index) => {
          const attributes = { "aria-current": (step === here && "step") || null };
          const label = t(`step_${step}`);
          return h(
            "li",
            { class: index < all.indexOf(here) && "done" },
            isOpen(step, state) && !station.job
              ? h("a", { href: `#${step}`, ...attributes }, label)
              : h("span", attributes, label),
          );
        }),
      ),
    )
  );
}

function tabs(place) {
  const current = TABS.includes(place) ? place : "today";
  return h(
    "nav#tabs",
    { "aria-label": t("sections") },
    h(
      "ul",
      TABS.map((tab) =>
        h(
          "li",
          h(
            "a",
            { href: tab === "today" ? "#" : `#${tab}`, "aria-current": tab === current ? "page" : null },
            icon(tab),
            t(`tab_${tab}`),
          ),
        ),
      ),
    ),
  );
}

function call({ call: time }) {
  return h(
    "div#call.live",
    { role: "alert" },
    time &&
      h(
        "div",
        icon("bell"),
        h("h2.title", t("calling")),
        h("p", t("called_at", { time: when(time) })),
        button(t("attend"), () => send("attend")),
      ),
  );
}

// A new screen starts at its top, and its title takes the focus, so that a screen reader announces it.
function arrive(place, hasContent) {
  const screenName = place === "check" ? "ask" : place;
  if (screenName === shown || !hasContent) return;
  const isFirst = shown === null;
  shown = screenName;
  if (isFirst) return;
  queueMicrotask(() => {
    document.getElementById("title")?.focus({ preventScroll: true });
    window.scrollTo(0, 0);
  });
}

window.addEventListener("hashchange", () => {
  client.error = "";
  draw();
});

start((state) => {
  const place = placeNow(state);
  const content = SCREENS[place](state);
  const { job } = state.station;
  client.pollMs = job?.kind === place && TABS.includes(place) ? QUICK_POLL_MS : USUAL_POLL_MS;
  arrive(place, content);
  return [
    masthead(state.signal),
    h(
      "main.stack",
      call(state.station),
      notices(state.notices),
      stepper(place, state),
      h("div.stack", { key: shown }, content),
      place !== "history" && keepModel(state.station),
    ),
    refusal(),
    footer(),
    tabs(place),
  ];
});
