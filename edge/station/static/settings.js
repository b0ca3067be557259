// Settings: the everyday questions, the menu, the switch, the call, and the way back to setting up.

import { draw, send, t } from "./client.js";
import { act, go, option, resource, screen, taskName } from "./common.js";
import { h } from "./dom.js";
import { button, form, note } from "./parts.js";

const CALLS = [0, 3, 4, 5, 6];
const DWELLS_S = [0.25, 0.5, 0.75, 1, 1.5, 2, 3];

let saved = "";

async function save(name, changes) {
  saved = (await send("settings", changes)) ? name : "";
  draw();
}

function card(name, ...children) {
  return h(
    "section.card.stack",
    { "aria-labelledby": `${name}-title`, oninput: () => (saved = "") },
    h("h2", { id: `${name}-title` }, t(`${name}_title`)),
    ...children,
    h("div.live", { role: "status" }, saved === name && note("good", t("saved"))),
  );
}

// The key renews the box when the text was changed elsewhere, as in another tab.
function editor(name, text, changesOf) {
  return card(
    name,
    form(
      { class: "stack" },
      (fields) => save(name, changesOf(fields.text)),
      h("label.soft", { for: `${name}-text` }, t(`${name}_hint`)),
      h("textarea", { id: `${name}-text`, key: text, name: "text", rows: 7, dir: "auto" }, text),
      button(t("save")),
    ),
  );
}

function select(card, key, value, values, labelOf) {
  const onchange = (event) => save(card, { [key]: Number(event.target.value) });
  const all = [...new Set([...values, value])].sort((a, b) => a - b);
  return [
    h("label", { for: key }, t(key)),
    h(
      "select",
      { id: key, onchange },
      all.map((each) => h("option", { value: each, selected: each === value }, labelOf(each))),
    ),
  ];
}

function switchCard(settings, { presses, pressed, is_doubtful, is_adjusted }) {
  const slide = (event) => save("switch", { sensitivity: Number(event.target.value) });
  const tick = (event) => save("switch", { switch: event.target.checked });
  return card(
    "switch",
    h("p.soft", t("switch_lead")),
    is_doubtful && note("doubt", t("switch_doubtful")),
    h(
      "p.spread",
      t("switch_try"),
      h("span.badge", { role: "status", "data-level": pressed && "good" }, t("presses", { n: presses })),
    ),
    h("label", { for: "sensitivity" }, t("sensitivity", { n: settings.sensitivity })),
    h("input#sensitivity", { type: "range", min: 1, max: 9, value: settings.sensitivity, onchange: slide }),
    h("p.spread.soft", { "aria-hidden": true }, h("span", t("sensitivity_low")), h("span", t("sensitivity_high"))),
    h(
      "div.stack",
      select("switch", "dwell_s", settings.dwell_s, [0, ...DWELLS_S], (n) =>
        n ? t("seconds", { n }) : t("as_trained"),
      ),
    ),
    is_adjusted && note("doubt", t("switch_adjusted")),
    settings.outputs.length > 0 &&
      h(
        "label.tick",
        h("input", { type: "checkbox", checked: settings.switch, onchange: tick }),
        t("switch_outputs", { outputs: settings.outputs.join(", ") }),
      ),
  );
}

function callCard(settings, { call_warning, is_adjusted }) {
  const falseCalls = is_adjusted ? t("switch_adjusted") : call_warning;
  return card(
    "call",
    h("p.soft", t("call_lead")),
    select("call", "call_presses", settings.call_presses, CALLS, (n) => (n ? t("call_after", { n }) : t("off"))),
    note("doubt", t("call_warning"), falseCalls && h("small", falseCalls)),
  );
}

export function settingsScreen({ station, everyday }) {
  const choices = resource("choices");
  if (!choices) return null;
  const { settings } = choices;
  const lines = (text) =>
    text
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
  return [
    screen(
      t("settings_title"),
      null,
      option(t("step_headset"), choices.headset, () => go("headset")),
      option(t("step_task"), settings.task && taskName(settings.task), () => go("task")),
      option(t("step_wiring"), settings.wiring.join(", "), () => go("wiring")),
      option(t("step_sound"), settings.speaker, () => go("sound")),
      station.model &&
        option(t("calibrate_again"), t("calibrate_again_hint"), () => act("recalibrate", { on: true }), {
          off: station.job,
        }),
    ),
    editor("everyday", everyday.join("\n"), (text) => ({ everyday: lines(text) })),
    editor("menu", choices.menu, (menu) => ({ menu })),
    station.switch && switchCard(settings, station.switch),
    station.switch && callCard(settings, station.switch),
  ];
}
