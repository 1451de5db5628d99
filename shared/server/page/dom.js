// Building the page. Strings become text nodes, so names and notes are never read as markup.

const SVG_TAGS = new Set(["svg", "path", "rect", "line", "text"]);

export const byId = (id) => document.getElementById(id);

/** A new element. Attributes and children that are null, undefined or false are left out. */
export function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => isGiven(value) && node.setAttribute(name, value));
  children.flat().filter(isGiven).forEach((child) => node.append(child));
  return node;
}

/** Gives an element new content, unless it has that already. A link that had the focus keeps it. */
export function fill(id, ...children) {
  const [target, fresh] = [byId(id), element("div", {}, ...children).childNodes];
  const old = target.childNodes;
  if (old.length === fresh.length && [...old].every((node, index) => node.isEqualNode(fresh[index]))) return;
  const focused = target.contains(document.activeElement) && document.activeElement.href;
  target.replaceChildren(...fresh);
  if (focused) [...target.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

export function table(titles, rows) {
  const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, rows.map((cells) => row("td", cells)));
  return element("table", {}, element("thead", {}, row("th", titles)), body);
}

export const hint = (text) => element("p", { class: "hint" }, text);

function isGiven(value) {
  return value !== null && value !== undefined && value !== false;
}
