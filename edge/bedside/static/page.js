"use strict";
// Text only ever enters the page through textContent, so a question cannot become markup.

const POLL_MS = 400;
const TIMEOUT_MS = 4000;
const ANSWERS = { yes: "Yes", no: "No", none: "No answer" };
const SIGNALS = { good: "Signal good", bad: "Signal poor", lost: "No signal", waiting: "Waiting for signal" };
const LEVELS = { good: "good", unsure: "not yet shown", poor: "poor", unchecked: "not checked" };
const ALOUD = "(asked aloud)";

const $ = (id) => document.getElementById(id);
const drawn = new Map();
let blocked = true;
let latest = 0;

function make(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Writing only what has changed keeps the focus, and keeps a screen reader from repeating itself.
function put(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

function fill(id, items, build) {
  const key = JSON.stringify(items);
  if (drawn.get(id) !== key) $(id).replaceChildren(...items.map(build));
  drawn.set(id, key);
}

function showNotices(notices) {
  fill("notices", notices, (text) => make("p", text, "notice"));
}

function showSignal({ level, message, electrodes }, title = SIGNALS[level]) {
  put("signal", title);
  $("signal").dataset.level = level;
  put("signal-advice", message);
  fill("electrodes", Object.entries(electrodes), ([name, contact]) => {
    const item = make("li", `${name} ${contact}`);
    item.dataset.level = contact === "good" ? "good" : "bad";
    return item;
  });
}

function showStage({ busy, progress, result }) {
  const reply = result?.reply;
  const asked = progress?.asked;
  if (!busy && document.activeElement === $("stop")) $("stage").focus();
  $("running").hidden = !busy;
  if (reply) $("stage").dataset.answer = reply.answer;
  else delete $("stage").dataset.answer;
  const wrong = reply?.expected && reply.answer !== "none" && reply.answer !== reply.expected;
  $("stage").classList.toggle("doubtful", Boolean(reply?.forced || wrong || reply?.reliability === "poor"));
  put("question", reply ? reply.question || ALOUD : asked ? asked.text || ALOUD : busy ? "" : "No question yet");
  put("answer", reply ? ANSWERS[reply.answer] : "");
  put("remarks", result ? result.remarks.join(" ") : (asked?.instruction ?? ""));
  put("step", progress?.step ?? "Starting");
  put("cue", progress?.cue ? `Cue given: ${progress.cue}` : "");
  $("rounds").max = asked?.max_rounds ?? 1;
  $("rounds").value = progress?.done ?? 0;
}

function showReliability({ level, right, wrong, unanswered, advice }) {
  put("level", LEVELS[level]);
  $("level").dataset.level = level;
  const counts = level === "unchecked" ? "" : `${right} right, ${wrong} wrong, ${unanswered} unanswered. `;
  put("reliability", counts + advice);
}

function everydayButton(text) {
  const button = make("button", text, "asks");
  button.dir = "auto";
  button.addEventListener("click", () => ask({ text }));
  return button;
}

function historyItem(entry) {
  const marks = [new Date(entry.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })];
  const answered = entry.answer !== "none";
  if (entry.expected) marks.push(!answered ? "check" : entry.answer === entry.expected ? "check: right" : "check: WRONG");
  else if (answered) marks.push(`reliability ${LEVELS[entry.reliability]}`);
  if (entry.forced) marks.push("FORCED");
  if (entry.replay) marks.push("replay");
  const item = make("li", "");
  item.append(make("bdi", entry.question || ALOUD), make("strong", ANSWERS[entry.answer]), make("small", marks.join(", ")));
  return item;
}

function block(isBlocked) {
  blocked = isBlocked;
  // Not "disabled", which would throw the keyboard focus away.
  for (const button of document.querySelectorAll(".asks")) button.setAttribute("aria-disabled", isBlocked);
}

function show(state) {
  showNotices(state.notices);
  showSignal(state.signal);
  showStage(state);
  showReliability(state.reliability);
  fill("everyday", state.everyday, everydayButton);
  fill("history", state.history, historyItem);
  block(state.busy);
}

// An old answer or a green signal must not stay up when nothing is behind them.
function showDisconnected() {
  const message = "This page cannot reach muswitch. Check that it is running and that the network is up. After a restart, open the address that it printed.";
  showSignal({ level: "lost", message, electrodes: {} }, "Not connected");
  showStage({ busy: false });
  block(true);
}

async function request(path, body) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  const posting = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(path, { signal: abort.signal, ...posting });
    return { ok: response.ok, text: await response.text() };
  } catch {
    return { ok: false, text: "muswitch cannot be reached." };
  } finally {
    clearTimeout(timer);
  }
}

async function refresh() {
  const number = ++latest;
  const { ok, text } = await request("state");
  if (number !== latest) return; // overtaken, so it may hold the answer to an earlier question
  if (ok) show(JSON.parse(text));
  else showDisconnected();
}

async function send(path, body) {
  const { ok, text } = await request(path, body);
  put("error", ok ? "" : text);
  await refresh();
  return ok;
}

async function ask(wish) {
  if (blocked) return false;
  block(true);
  const ok = await send("ask", wish);
  if (ok) {
    $("stage").focus();
    window.scrollTo(0, 0);
  }
  return ok;
}

$("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (await ask({ text: $("text").value, expected: $("expected").value || null })) $("form").reset();
});
$("check").addEventListener("click", () => ask({ known: true }));
$("stop").addEventListener("click", () => send("stop", {}));

(async function poll() {
  try {
    await refresh();
  } finally {
    setTimeout(poll, POLL_MS);
  }
})();
