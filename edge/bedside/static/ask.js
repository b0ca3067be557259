// Asking a question: the answer with its doubts, today's reliability, the questions on offer, and past answers.

import { send, t } from "./client.js";
import { h } from "./dom.js";
import { ago, button, clock, doubtText, form, more, note, when } from "./parts.js";

const OLD_ANSWER_S = 120; // from then on it must not look like the answer to what was just said
const LATEST_ANSWERS = 8;
const FAULTS = ["railed", "flat", "noise", "hum"];

export function canAsk({ busy, signal }) {
  return !busy && ["good", "bad"].includes(signal.level);
}

async function ask(wish) {
  const taken = await send("ask", wish);
  if (taken) {
    document.getElementById("stage")?.focus({ preventScroll: true });
    window.scrollTo(0, 0);
  }
  return taken;
}

// What is wrong with which electrodes and what to do, worst first.
export function contactAdvice(electrodes) {
  const all = Object.keys(electrodes);
  return FAULTS.flatMap((fault) => {
    const names = all.filter((name) => electrodes[name] === fault);
    const shared = names.length === all.length && all.length > 1 ? `${t("fix_all")} ` : "";
    return names.length ? [`${names.join(", ")}: ${t(`contact_${fault}`)}. ${shared}${t(`fix_${fault}`)}`] : [];
  });
}

export function signalTrouble({ level, message, electrodes }) {
  const faults = contactAdvice(electrodes);
  if (level === "stalled") message = t("advice_stalled");
  const lines = faults.length ? faults : [message].filter(Boolean);
  return h(
    "div#contact.stack",
    h(
      "div#signal-advice.stack",
      { role: "status" },
      lines.map((line) => note(level === "good" ? "doubt" : "bad", line)),
    ),
    faults.length > 0 &&
      h(
        "ul#electrodes.chips",
        { "aria-label": t("contact_title") },
        Object.entries(electrodes).map(([name, contact]) =>
          h("li.badge", { "data-level": contact === "good" ? "good" : "bad" }, `${name} ${t(`contact_${contact}`)}`),
        ),
      ),
  );
}

function isWrong({ expected, answer }) {
  return Boolean(expected) && answer !== "none" && answer !== expected;
}

function remarks(reply) {
  if (reply.reason) return [t(`reason_${reply.reason}`)];
  const outcome = reply.expected ? [t(isWrong(reply) ? "check_wrong" : "check_right")] : [];
  return [...outcome, ...reply.doubts.map(doubtText)];
}

function running({ asked, done, cue, repeating }) {
  const round = Math.min(done + 1, asked.max_rounds);
  return h(
    "div#running.stack",
    h("p#cue.soft", { "aria-hidden": true }, cue ? t("cue_given", { cue: t(`cue_${cue}`) }) : t("keep_quiet")),
    h("progress#rounds", { max: asked.max_rounds, value: done }),
    h(
      "label#step.soft",
      { for: "rounds" },
      t(repeating ? "round_repeated" : "round", { round, most: asked.max_rounds }),
    ),
    button(
      t("stop_question"),
      async () => {
        await send("stop");
        document.getElementById("stage")?.focus();
      },
      { id: "stop" },
    ),
  );
}

export function stage({ progress, result }) {
  const reply = result?.reply;
  const question = reply ? reply.question : progress?.asked.text;
  const doubtful = reply && reply.answer !== "none" && (reply.doubts.length > 0 || isWrong(reply));
  const look = [doubtful && "doubtful", result?.age_s > OLD_ANSWER_S && "old", !reply && !progress && "empty"];
  return h(
    "section#stage.card",
    { "aria-label": t("answer"), tabindex: -1, "data-answer": reply?.answer, class: look.filter(Boolean).join(" ") },
    h(
      "div",
      { role: "status", "aria-atomic": true },
      h("p#question", { dir: "auto" }, (reply || progress) && (question || t("asked_aloud"))),
      h("p#answer", reply && t(`answer_${reply.answer}`)),
      h(
        "div#remarks",
        (reply ? remarks(reply) : [progress?.asked.instruction]).filter(Boolean).map((line) => h("p", line)),
      ),
    ),
    reply && h("p#answered", t("answered_at", { time: clock(reply.time), ago: ago(result.age_s) })),
    progress && running(progress),
  );
}

// `check` takes the place of the button for one known-answer question.
export function reliability(state, check) {
  const { level, right, wrong, unanswered, age_s } = state.reliability;
  const counts = level === "unchecked" ? "" : `${t("check_counts", { right, wrong, unanswered, ago: ago(age_s) })} `;
  return h(
    "section#checks.card.stack",
    { "aria-labelledby": "today" },
    h("h2#today.spread", `${t("reliability")} `, h("span#level.badge", { "data-level": level }, t(`level_${level}`))),
    h("p#reliability.soft", counts + (level === "good" ? "" : t(`level_${level}_advice`))),
    check ??
      button(t("ask_known"), () => ask({ known: true }), {
        id: "check",
        off: !canAsk(state),
        kind: level === "good" ? "" : "main",
      }),
  );
}

export function questions(state) {
  const off = !canAsk(state);
  const submit = async ({ text, expected, careful }, fields) => {
    if (await ask({ text, expected: expected || null, careful: Boolean(careful) })) fields.reset();
  };
  const askEveryday = (text) => {
    const fields = document.getElementById("form");
    submit({ ...Object.fromEntries(new FormData(fields)), text }, fields);
  };
  const offer = (text) => button(text, () => askEveryday(text), { off, dir: "auto" });
  return h(
    "section#asking.card",
    { "aria-labelledby": "ask" },
    form(
      { id: "form", class: "stack" },
      submit,
      h("h2#ask", t("ask_title")),
      h("label.soft", { for: "text" }, t("ask_hint")),
      h(
        "div.row",
        h("input#text", { name: "text", type: "text", maxlength: 300, autocomplete: "off", dir: "auto" }),
        button(t("ask"), null, { off, kind: state.reliability.level === "good" && "main" }),
      ),
      h("div#everyday.tiles", { role: "group", "aria-label": t("everyday") }, state.everyday.map(offer)),
      more(
        t("ask_options"),
        h("label.tick", h("input", { type: "checkbox", name: "careful" }), t("ask_careful")),
        h("label", { for: "expected" }, t("ask_expected")),
        h(
          "select#expected",
          { name: "expected" },
          ["", "yes", "no"].map((value) => h("option", { value }, t(`expected_${value || "unknown"}`))),
        ),
      ),
    ),
  );
}

function pastAnswer(entry) {
  const answered = entry.answer !== "none";
  const marks = [when(entry.time)];
  if (entry.expected) marks.push(t(!answered ? "mark_check" : isWrong(entry) ? "mark_wrong" : "mark_right"));
  if (entry.replay) marks.push(t("mark_replay"));
  // A line from an earlier release has no doubts of its own.
  const older = [entry.forced && "forced", !entry.expected && entry.reliability !== "good" && entry.reliability];
  const doubts = entry.doubts?.length ? entry.doubts : older.filter(Boolean).map((code) => ({ code, message: code }));
  return h(
    "li",
    h("bdi", entry.question || t("asked_aloud")),
    h("strong.answer", { "data-answer": entry.answer }, t(`answer_${entry.answer}`)),
    h("small", marks.join(" · ")),
    answered && doubts.length > 0 && h("small.doubts", doubts.map(doubtText).join(" ")),
  );
}

export function pastAnswers(entries) {
  return h(
    "section.card.stack",
    { "aria-labelledby": "past" },
    h("h2#past", t("past_answers")),
    entries.length === 0 && h("p.soft", t("no_answers")),
    h(
      "div#history",
      h("ol.list", entries.slice(0, LATEST_ANSWERS).map(pastAnswer)),
      entries.length > LATEST_ANSWERS &&
        more(t("earlier_answers"), h("ol.list", entries.slice(LATEST_ANSWERS).map(pastAnswer))),
    ),
  );
}
