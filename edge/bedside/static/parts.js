// What every screen is made of.

import { client, draw, has, t } from "./client.js";
import { h } from "./dom.js";

// Strokes on a grid of 24 by 24.
const ICONS = {
  logo: "M3 12h2.5c1.5 0 1.5-6 3.2-6s1.6 12 3.3 12 1.6-9 3.2-9 1.3 3 2.8 3h3",
  good: "M5 12.5l4.5 4.5L19 7.5",
  doubt: "M12 4L2.5 20h19zM12 10v4.5M12 17.2v.1",
  bad: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 7.5V13M12 16.3v.1",
  missed: "M6 6l12 12M18 6L6 18",
  info: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 11v5.5M12 7.8v.1",
  next: "M9 5l7 7-7 7",
  today: "M4 11l8-7 8 7v9h-5.5v-6h-5v6H4z",
  choose: "M9 6h11M9 12h11M9 18h11M4.5 6h.1M4.5 12h.1M4.5 18h.1",
  practise: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 7.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM12 12v.1",
  history: "M4 4v16h16M8 15l4-5 3 3 5-6",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 5a2 2 0 100 4 2 2 0 000-4zM9 15a2 2 0 100 4 2 2 0 000-4z",
  sound: "M4 9.5v5h3.5L12 19V5L7.5 9.5zM15.5 9a4.5 4.5 0 010 6M18 6a8.5 8.5 0 010 12",
  bell: "M5 17h14l-1.5-2.5V10a5.5 5.5 0 00-11 0v4.5zM10 20.5h4",
};

export function icon(name) {
  return h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true }, h("path", { d: ICONS[name] }));
}

// `off` is not "disabled", which would throw the keyboard focus away. Without `act` it submits its form.
export function button(label, act, { off = false, kind = "", ...attributes } = {}) {
  const blocked = Boolean(off) || client.sending || !client.connected;
  const onclick = (event) => (blocked ? event.preventDefault() : act?.());
  return h(
    "button",
    { type: act ? "button" : "submit", class: kind, "aria-disabled": blocked, onclick, ...attributes },
    label,
  );
}

// `act` gets the values of the named fields, and the form.
export function form(attributes, act, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    act(Object.fromEntries(new FormData(event.target)), event.target);
  };
  return h("form", { ...attributes, onsubmit }, ...children);
}

// `tone` is good, doubt, bad or info.
export function note(tone, ...text) {
  return h("p.note", { "data-tone": tone }, icon(tone), h("span", ...text));
}

export function more(title, ...children) {
  return h("details", h("summary", title), h("div.stack", ...children));
}

export function clock(time) {
  return new Date(time).toLocaleTimeString(locale(), { hour: "2-digit", minute: "2-digit" });
}

export function day(time) {
  return new Date(time).toLocaleDateString(locale(), { day: "numeric", month: "short" });
}

export function when(time) {
  return `${day(time)}, ${clock(time)}`;
}

export function ago(seconds) {
  if (seconds < 60) return t("just_now");
  const minutes = Math.floor(seconds / 60);
  return minutes < 120 ? t("minutes_ago", { n: minutes }) : t("hours_ago", { n: Math.floor(minutes / 60) });
}

// The browser's own way of writing dates, where it speaks the language of the page.
function locale() {
  const language = document.documentElement.lang.slice(0, 2);
  return navigator.languages.find((tag) => tag.startsWith(language));
}

// A doubt that the prompts have no words for is still shown, in muswitch's own.
export function doubtText({ code, message }) {
  return has(`doubt_${code}`) ? t(`doubt_${code}`) : message;
}

export function masthead({ level }) {
  return h(
    "header",
    h("h1", icon("logo"), "muswitch"),
    h("p#signal.badge", { role: "status", "data-level": level }, t(`signal_${level}`)),
  );
}

export function notices(texts) {
  const offline = !client.connected && note("bad", t("advice_offline"));
  return h(
    "div#notices.stack",
    { role: "alert" },
    offline,
    texts.map((text) => note("doubt", text)),
  );
}

export function refusal() {
  const dismiss = () => {
    client.error = "";
    draw();
  };
  return h(
    "div#error",
    { role: "alert" },
    client.error &&
      h("div.toast", h("span", client.error), h("button", { type: "button", onclick: dismiss }, t("close"))),
  );
}

export function footer() {
  return h("footer", t("safety"));
}
