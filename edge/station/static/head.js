// The head from above, with each wire's number, the ear clips and live contact; and the live traces.

import { draw, t } from "./client.js";
import { resource } from "./common.js";
import { h } from "./dom.js";
import { more } from "./parts.js";

const RADIUS = 160;
const LABEL_ROOM = 70; // between two electrodes of one row, for a name to fit
const TRACE_RANGE_UV = 150;
const TRACE_EVERY_MS = 350;
const EARS = { left: -1, right: 1 };

let tracesOpen = false;

// The crown, where most electrodes sit, is magnified so that their numbers can be read on a phone.
function onMap(site) {
  const [right, forward] = site.place;
  const scale = RADIUS * (1.45 - 0.45 * Math.hypot(right, forward));
  return { ...site, x: scale * right, y: -scale * forward };
}

function site({ name, input, x, y, contact }, all) {
  const side = x < 0 ? -1 : 1;
  const isAtTheRim = Math.hypot(x, y) > 0.8 * RADIUS;
  const crowded = all.some((other) => {
    const gap = side * (other.x - x);
    return gap > 0 && gap < LABEL_ROOM && Math.abs(other.y - y) < 20;
  });
  return h(
    "g.site",
    { "data-contact": contact, transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
    h("circle", { r: 19 }),
    h("text.input", input),
    isAtTheRim
      ? h("text.name.below", { y: y < 0 ? 30 : -30 }, name)
      : !crowded && h("text.name", { x: side * 22, class: side < 0 && "left" }, name),
  );
}

function clip({ role, ear }) {
  return (
    ear &&
    h(
      "g.clip",
      { transform: `translate(${EARS[ear] * (RADIUS + 19)} 14)` },
      h("rect", { x: -21, y: -13, width: 42, height: 26, rx: 8 }),
      h("text.input", t(`${role}_short`)),
    )
  );
}

function headMap(sites, clips) {
  const placed = sites.filter((each) => each.place).map(onMap);
  return h(
    "svg.head",
    { viewBox: "-204 -208 408 376", role: "img", "aria-label": t("head_map") },
    h("path.skin", { d: `M-20 ${2 - RADIUS}Q-8 ${-RADIUS - 24} 0 ${-RADIUS - 24}T20 ${2 - RADIUS}` }),
    [-1, 1].map((side) => h("ellipse.skin", { cx: side * (RADIUS + 4), rx: 14, ry: 32 })),
    h("circle.skin", { r: RADIUS }),
    h("path.guide", { d: `M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}` }),
    h("text", { y: -RADIUS - 38 }, t("nose")),
    h("text", { x: -RADIUS - 12, y: -RADIUS / 1.6 }, t("left")),
    h("text", { x: RADIUS + 12, y: -RADIUS / 1.6 }, t("right")),
    clips.map(clip),
    placed.map((each) => site(each, placed)),
  );
}

function wire({ name, input, pin, contact }) {
  const level = { good: "good", hum: "unsure", waiting: "waiting" }[contact] ?? "bad";
  return h(
    "li",
    h("span.number", input),
    h("span", h("strong", name), pin && h("small", pin)),
    contact && h("span.badge", { "data-level": level }, t(`contact_${contact}`)),
  );
}

function clipWire({ role, where }) {
  return h(
    "li",
    h("span.number.clip", { "aria-hidden": true }, t(`${role}_short`)),
    h("span", h("strong", t(role)), h("small", where)),
  );
}

// The map, and the same in words beside it. `advice` comes and goes, so it is put where it cannot move the map.
export function fitting(sites, clips, advice) {
  return h(
    "div.fitting",
    headMap(sites, clips),
    h("div.stack", advice, h("ul.wires", { "aria-label": t("wires") }, sites.map(wire), clips.map(clipWire))),
  );
}

function trace(name, values, unit) {
  const range = unit === "uV" ? TRACE_RANGE_UV : Math.max(1, ...values.map(Math.abs));
  const points = values.map((value, index) => `${index},${(-value / range).toFixed(2)}`).join(" ");
  return h(
    "div.trace",
    name,
    h(
      "svg",
      { viewBox: `0 -1 ${values.length} 2`, preserveAspectRatio: "none", "aria-hidden": true },
      h("polyline", { points }),
    ),
  );
}

export function traces() {
  const found = tracesOpen && resource("traces", Math.floor(Date.now() / TRACE_EVERY_MS));
  const rows = Object.entries(found?.traces ?? {}).map(([name, values]) => trace(name, values, found.unit));
  const panel = more(t("traces"), h("div", rows), h("p.soft", t(rows.length ? "traces_hint" : "signal_waiting")));
  panel.attributes.open = tracesOpen && "";
  panel.attributes.ontoggle = (event) => {
    tracesOpen = event.target.open;
    draw();
  };
  return panel;
}
