// Building the page. Strings become text nodes, so names and notes are never read as markup.

const SVG_TAGS = new Set(["svg", "path", "rect", "line", "text"]);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * A new element. Attributes and children that are null, undefined or false are left out.
 * @param {string} tag
 * @param {Record<string, Maybe<string | number | false>>} attributes
 * @param {Child[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => isGiven(value) && node.setAttribute(name, String(value)));
  append(node, children);
  return node;
}

/**
 * Gives an element new content, unless it has that already. A link that had the focus keeps it.
 * @param {string} id
 * @param {Child[]} children
 */
export function fill(id, ...children) {
  const [target, fresh] = [byId(id), element("div", {}, ...children).childNodes];
  const old = target.childNodes;
  if (old.length === fresh.length && [...old].every((node, index) => node.isEqualNode(fresh[index]))) return;
  const links = () => [...target.querySelectorAll("a")];
  const focused = links().find((link) => link === document.activeElement);
  target.replaceChildren(...fresh);
  links().find((link) => link.href === focused?.href)?.focus({ preventScroll: true });
}

/** @type {(titles: string[], rows: Child[][]) => Element} */
export function table(titles, rows) {
  /** @type {(tag: string, cells: Child[]) => Element} */
  const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, rows.map((cells) => row("td", cells)));
  return element("table", {}, element("thead", {}, row("th", titles)), body);
}

/** @param {string} text */
export const hint = (text) => element("p", { class: "hint" }, text);

/** @type {(parent: Element, child: Child) => void} */
function append(parent, child) {
  if (Array.isArray(child)) child.forEach((part) => append(parent, part));
  else if (isGiven(child)) parent.append(child instanceof Node ? child : String(child));
}

/** @param {unknown} value */
function isGiven(value) {
  return value !== null && value !== undefined && value !== false;
}
