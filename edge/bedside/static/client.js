// The page's link to muswitch: its words, its state, and commands.

import { patch } from "./dom.js";

const POLL_MS = 400;
const STATE_TIMEOUT_MS = 4000;
const COMMAND_TIMEOUT_MS = 60000;

// `state` is the last that came in. `error` is why the last command was refused.
export const client = { state: null, connected: false, sending: false, error: "", pollMs: POLL_MS };

let words = null;
let screen = null;
let latest = 0;

export function has(key) {
  return Object.hasOwn(words, key);
}

// The words under `key` in the prompts file, with `values` in place of those in braces.
export function t(key, values = {}) {
  return (words[key] ?? key).replace(/\{(\w+)\}/g, (blank, name) => values[name] ?? blank);
}

export function draw() {
  if (!words || !client.state) return;
  const focused = document.activeElement;
  patch(document.getElementById("page"), screen(client.state));
  // A keyboard's place would otherwise fall back to the top whenever its button goes away.
  if (focused && !focused.isConnected) document.querySelector("main [tabindex]")?.focus({ preventScroll: true });
}

async function request(path, options, timeoutMs) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    const response = await fetch(path, { signal: abort.signal, ...options });
    return { ok: response.ok, text: await response.text() };
  } catch {
    return { ok: false, text: words ? t("unreachable") : "" };
  } finally {
    clearTimeout(timer);
  }
}

export async function get(path) {
  const { ok, text } = await request(path, {}, STATE_TIMEOUT_MS);
  return ok ? JSON.parse(text) : null;
}

// `body` is a value to send as JSON, or a file that holds JSON. Resolves to whether muswitch took it.
export async function send(path, body = {}) {
  Object.assign(client, { sending: true, error: "" });
  draw();
  const content = body instanceof Blob ? body : JSON.stringify(body);
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: content };
  const { ok, text } = await request(path, options, COMMAND_TIMEOUT_MS);
  client.error = ok ? "" : text;
  await refresh();
  client.sending = false;
  draw();
  return ok;
}

async function loadWords() {
  const found = await get("words");
  if (!found) return;
  words = found.words;
  Object.assign(document.documentElement, { lang: found.language, dir: t("direction") });
}

async function refresh() {
  const number = ++latest;
  if (!client.connected || !words) await loadWords(); // muswitch may have come back in another language
  const state = await get("state");
  if (number !== latest) return; // overtaken, so it may hold the answer to an earlier question
  client.connected = Boolean(state);
  client.state = state ?? withoutLiveParts(client.state);
  draw();
}

// An old answer or a green signal must not stay up when nothing is behind them.
function withoutLiveParts(state) {
  const signal = { level: "offline", message: "", electrodes: {} };
  return state && { ...state, signal, busy: false, progress: null, result: null };
}

// Keeps the page showing `render(state)`.
export function start(render) {
  screen = render;
  // A phone that wakes would otherwise show what was true when it fell asleep.
  document.addEventListener("visibilitychange", () => {
    client.connected = false;
    client.state = withoutLiveParts(client.state);
    if (document.hidden) draw();
    else refresh();
  });
  (async function poll() {
    try {
      await refresh();
    } finally {
      setTimeout(poll, client.pollMs);
    }
  })();
}
