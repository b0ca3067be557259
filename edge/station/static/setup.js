// Setting up, once: the headset, the task, the wiring and the sound.

import { send, t } from "./client.js";
import { act, go, link, option, outcome, resource, screen, steps, taskName, waiting } from "./common.js";
import { h } from "./dom.js";
import { fitting } from "./head.js";
import { button, form, icon, more, note } from "./parts.js";

function offer({ source, headset, label, note: remark }, settings, main = false) {
  const choose = () => act("headset", { source, headset }, "task");
  return option(label, remark, choose, {
    off: !source,
    main,
    chosen: !main && Boolean(source) && source === settings.source,
  });
}

export function headsetScreen({ station }) {
  const choices = resource("choices");
  if (!choices) return null;
  if (station.job?.kind === "search") return screen(t("headset_title"), null, waiting(t("searching")));
  const { found, others, settings } = choices;
  const usable = (found ?? []).filter((each) => each.source).length;
  return screen(
    t(found ? "headset_title" : "welcome_title"),
    !found && t("welcome_lead"),
    !usable && steps(t("plug_in"), t("switch_on"), t("unplug_charger")),
    found && !usable && note("doubt", t("none_found")),
    h(
      "div.stack",
      (found ?? []).map((each) => offer(each, settings, usable === 1 && Boolean(each.source))),
    ),
    button(t(found ? "search_again" : "search"), () => send("search"), { kind: usable ? "quiet" : "main" }),
    more(
      t("other_headsets"),
      others.map((each) => offer(each, settings)),
    ),
  );
}

export function taskScreen() {
  const choices = resource("choices");
  if (!choices) return null;
  const group = (moving, name) => {
    const tasks = choices.tasks.filter((task) => task.moving === moving);
    const seen = tasks.some((task) => task.seen);
    const options = tasks.map((task) =>
      option(taskName(task.name), task.does, () => act("task", { task: task.name }, "wiring"), {
        chosen: task.name === choices.settings.task,
      }),
    );
    const [usual, rare] = moving ? [options, []] : [options.slice(0, 2), options.slice(2)];
    return h(
      "div.stack",
      { role: "group", "aria-label": t(name) },
      h("h3", t(name)),
      h("p.soft", t(`${name}_hint`)),
      !seen && note("doubt", t(`${name}_unseen`)),
      usual,
      rare.length > 0 && more(t("other_tasks"), rare),
    );
  };
  return screen(t("task_title"), t("task_lead"), group(true, "movements"), group(false, "imagery"));
}

export function wiringScreen() {
  const choices = resource("choices");
  if (!choices) return null;
  const { offered, recommended, fixed, sites, clips, note: remark, warning } = choices.wiring;
  const isRecommended = String(offered) === String(recommended);
  const choose = (wiring, place) => act("wiring", { wiring: String(wiring) }, place);
  return screen(
    t("wiring_title"),
    t(fixed ? "wiring_fixed" : offered.length ? "wiring_lead" : "wiring_unknown"),
    offered.length > 0 && fitting(sites, clips),
    remark && note("info", remark),
    warning && note("doubt", warning),
    offered.length > 0 &&
      button(t(fixed ? "continue" : "wiring_done"), () => (fixed ? go("sound") : choose(offered, "sound")), {
        kind: "main",
      }),
    !fixed &&
      !isRecommended &&
      recommended.length > 0 &&
      button(t("wiring_recommended"), () => choose(recommended, "wiring")),
    !fixed &&
      more(
        t("wiring_other"),
        form(
          { class: "stack", key: String(offered) },
          ({ wiring }) => choose(wiring, "wiring"),
          h("label.soft", { for: "wiring" }, t("wiring_hint")),
          h("input#wiring", {
            name: "wiring",
            value: offered.join(", "),
            autocomplete: "off",
            autocapitalize: "off",
            dir: "ltr",
          }),
          button(t("save")),
        ),
      ),
  );
}

export function soundScreen({ station }) {
  const choices = resource("choices");
  if (!choices) return null;
  const { speakers, settings } = choices;
  const played = station.outcome?.kind === "sound" && station.outcome.tone !== "bad";
  const onchange = (event) => send("settings", { speaker: event.target.value });
  return screen(
    t("sound_title"),
    t("sound_lead"),
    (speakers.length > 1 || settings.speaker) &&
      h(
        "div.stack",
        h("label", { for: "speaker" }, t("speaker")),
        h(
          "select#speaker",
          { onchange },
          [{ name: "", description: t("speaker_default") }, ...speakers].map(({ name, description }) =>
            h("option", { value: name, selected: name === settings.speaker }, description),
          ),
        ),
      ),
    button([icon("sound"), t("sound_play")], () => send("sound"), { kind: played ? "" : "main", off: station.job }),
    outcome(station, "sound"),
    link(t(played ? "sound_heard" : "skip"), "", played ? "main" : "quiet"),
  );
}
