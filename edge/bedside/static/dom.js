// Screens are functions from the state to a tree of h(...). `patch` writes only what has changed, which keeps
// the focus and half-typed text, and keeps a screen reader from repeating itself. Text only ever becomes a text
// node or an attribute's value, so nothing that a carer types can become markup.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap();

// h("p#id.class", {attributes}, ...children). The attributes may be left out. A child that is false, null or
// undefined holds its place, so that its siblings are not rebuilt when it comes and goes.
export function h(selector, ...rest) {
  const given = rest[0]?.constructor === Object && !rest[0].tag ? rest.shift() : {};
  const [head, ...classes] = selector.split(".");
  const [tag, id] = head.split("#");
  const attributes = { id, ...given, class: [...classes, given.class].filter(Boolean).join(" ") || null };
  return { tag, attributes, children: rest.flat(Infinity) };
}

export function patch(parent, children) {
  children.forEach((child, index) => {
    const wanted = child?.tag ? child : String(child === 0 ? 0 : child || "");
    let node = parent.childNodes[index];
    if (!node || !fits(node, wanted)) {
      const fresh = create(parent, wanted);
      if (node) node.replaceWith(fresh);
      else parent.append(fresh);
      node = fresh;
    }
    if (wanted.tag) update(node, wanted);
    else if (node.data !== wanted) node.data = wanted;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

// An element with another id or key is made afresh, which also forgets what was typed into it.
function fits(node, wanted) {
  const before = drawn.get(node);
  if (!before || !wanted.tag) return !before && !wanted.tag;
  return (
    before.tag === wanted.tag && ["id", "key"].every((name) => before.attributes[name] === wanted.attributes[name])
  );
}

function create(parent, wanted) {
  if (!wanted.tag) return document.createTextNode(wanted);
  const isDrawing = wanted.tag === "svg" || parent.namespaceURI === SVG;
  return isDrawing ? document.createElementNS(SVG, wanted.tag) : document.createElement(wanted.tag);
}

function update(node, wanted) {
  const before = drawn.get(node)?.attributes ?? {};
  for (const name of Object.keys({ ...before, ...wanted.attributes })) {
    const value = wanted.attributes[name] ?? null;
    if (name === "key" || value === (before[name] ?? null)) continue;
    if (name.startsWith("on")) node[name] = value;
    else if (value === null || (value === false && !name.startsWith("aria-"))) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  drawn.set(node, wanted);
  patch(node, wanted.children);
}
