// The days so far: accuracy and answers as plots, past answers, earlier models, and recordings.

import { pastAnswers } from "./ask.js";
import { download, reportLink, uploadButton, verdictLook } from "./calibrate.js";
import { t } from "./client.js";
import { act, percent, resource, screen, taskName } from "./common.js";
import { h } from "./dom.js";
import { button, day, doubtText, more, when } from "./parts.js";

const WIDTH = 340;
const LEFT = 44;
const TOP = 10;
const BOTTOM = 120;
const LATEST_MESSAGES = 5;
const ANSWERS = ["yes", "no", "none"];

// A date alone would be read as midnight in Greenwich, which is the day before in the west.
const noon = (date) => `${date}T12:00`;
const slot = (days) => (WIDTH - LEFT) / days.length;
const xOf = (days, index) => LEFT + slot(days) * (index + 0.5);
const yOf = (share) => BOTTOM - share * (BOTTOM - TOP);
const share = (right, total) => (total ? right / total : null);

function plot(title, days, scale, marks) {
  const last = days.length - 1;
  return h(
    "svg.plot",
    { viewBox: `0 0 ${WIDTH} ${BOTTOM + 22}`, role: "img", "aria-label": title },
    scale.map(([level, label]) =>
      h(
        "g",
        h("line.grid", { x1: LEFT, x2: WIDTH, y1: yOf(level), y2: yOf(level) }),
        h("text", { x: LEFT - 6, y: yOf(level) + 4, "text-anchor": "end" }, label),
      ),
    ),
    [
      [0, LEFT, "start"],
      [last, WIDTH, "end"],
    ].map(([index, x, anchor]) => h("text", { x, y: BOTTOM + 18, "text-anchor": anchor }, day(noon(days[index].date)))),
    marks,
  );
}

function line(name, days, shareOf) {
  const points = days.map((each, index) => [xOf(days, index), shareOf(each)]).filter(([, value]) => value !== null);
  return h(
    "g",
    { class: name },
    h("polyline", { points: points.map(([x, value]) => `${x},${yOf(value)}`).join(" ") }),
    points.map(([x, value]) => h("circle", { cx: x, cy: yOf(value), r: 3.5 })),
  );
}

function bars(days, most) {
  const width = Math.min(22, 0.7 * slot(days));
  return days.flatMap((each, index) => {
    let below = 0;
    return ANSWERS.map((answer) => {
      const top = below + each[answer] / most;
      const box = { x: xOf(days, index) - width / 2, y: yOf(top), width, height: yOf(below) - yOf(top) };
      below = top;
      return h("rect", { class: answer, ...box });
    });
  });
}

function legend(names, prefix) {
  return h(
    "ul.legend",
    names.map((name) => h("li", { class: name }, t(`${prefix}_${name}`))),
  );
}

function table(days) {
  const of = (right, total) => (total ? `${right}/${total}` : "–");
  const used = days.filter((each) => each.checks || each.trials || ANSWERS.some((answer) => each[answer]));
  const row = (each) =>
    h(
      "tr",
      h("th", { scope: "row" }, day(noon(each.date))),
      h("td", of(each.checks_right, each.checks)),
      h("td", of(each.trials_right, each.trials)),
      ANSWERS.map((answer) => h("td", each[answer])),
    );
  const titles = [t("date"), t("plot_checks"), t("plot_practice"), ...ANSWERS.map((answer) => t(`answer_${answer}`))];
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        titles.map((title) => h("th", { scope: "col" }, title)),
      ),
    ),
    h("tbody", used.reverse().map(row)),
  );
}

function plots(days) {
  if (!days.length) return [h("p.soft", t("no_days"))];
  const most = 2 * Math.ceil(Math.max(1, ...days.map((each) => each.yes + each.no + each.none)) / 2);
  return [
    h("h3", t("plot_accuracy")),
    plot(
      t("plot_accuracy"),
      days,
      [0, 0.5, 1].map((level) => [level, percent(level)]),
      [
        line("practice", days, (each) => share(each.trials_right, each.trials)),
        line("checks", days, (each) => share(each.checks_right, each.checks)),
      ],
    ),
    legend(["checks", "practice"], "plot"),
    h("h3", t("plot_answers")),
    plot(
      t("plot_answers"),
      days,
      [0, 0.5, 1].map((level) => [level, level * most]),
      bars(days, most),
    ),
    legend(ANSWERS, "answer"),
    more(t("as_table"), table(days)),
  ];
}

function modelItem(model, { model: current, job }) {
  const { tone, name } = verdictLook(model);
  const inUse = model.name === current?.name;
  const facts = model.error ? [model.error] : [taskName(model.task), model.electrodes.join(", ")];
  const use = () => act("model", { name: model.name, use: true });
  return h(
    "li",
    h("strong", when(model.time), inUse && ` · ${t("in_use")}`),
    h("span.badge", { "data-tone": tone }, model.verdict ? percent(model.accuracy) : "–"),
    h("small", [t(`verdict_${name}`), ...facts].join(" · ")),
    h("div.actions", !inUse && tone !== "bad" && button(t("use_model"), use, { off: job }), reportLink(model)),
  );
}

function pastMessage({ state, text, time, doubts }) {
  return h(
    "li",
    h("strong", h("bdi", text || t("called"))),
    h("small", `${when(time)} · ${t(`mark_${state}`)}`),
    doubts.length > 0 && h("small.doubts", doubts.map(doubtText).join(" ")),
  );
}

function pastMessages(messages) {
  const items = messages.map(pastMessage);
  return h(
    "section.card.stack",
    { "aria-labelledby": "messages" },
    h("h2#messages", t("past_messages")),
    h(
      "div",
      h("ol.list", items.slice(0, LATEST_MESSAGES)),
      items.length > LATEST_MESSAGES && more(t("earlier_messages"), h("ol.list", items.slice(LATEST_MESSAGES))),
    ),
  );
}

export function historyScreen({ station, history }) {
  const records = resource("records");
  return (
    records && [
      screen(t("history_title"), null, plots(records.days)),
      pastAnswers(history),
      records.messages.length > 0 && pastMessages(records.messages),
      h(
        "section.card.stack",
        { "aria-labelledby": "models" },
        h("h2#models", t("models_title")),
        h("p.soft", t("models_lead")),
        h(
          "ul.list",
          records.models.map((model) => modelItem(model, station)),
        ),
        more(
          t("files"),
          uploadButton(),
          records.recordings.map((name) => download(name)),
        ),
      ),
    ]
  );
}
