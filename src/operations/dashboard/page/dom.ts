// Builds elements, and patches the page to match them. Strings only ever become text, never markup.

export type Child = Node | string | false | null | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** These follow from what the reader did: opened a section, or copied a command. */
const READERS_OWN = ["open", "data-outcome"];

function append(parent: Element, child: Child): void {
  if (typeof child === "string" || child instanceof Node) parent.append(child);
  else if (child) for (const each of child) append(parent, each);
}

function fill(element: Element, attributes: Attributes, children: Child): Element {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  append(element, children);
  return element;
}

export function h(tag: keyof HTMLElementTagNameMap, attributes: Attributes, ...children: Child[]): Element {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): Element {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A line drawing on a grid of 16 by 16. */
export function icon(path: string): Element {
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: path }));
}

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const element = document.getElementById(id);
  if (element instanceof kind) return element;
  throw new Error(`The page has no ${id}.`);
}

/** Siblings are told apart by `data-key` or, without one, by their tag and their order. */
function keyed(parent: Node): Map<string, ChildNode> {
  const counts = new Map<string, number>();
  const nodes = new Map<string, ChildNode>();
  for (const node of parent.childNodes) {
    const kind = `${node.nodeName} ${node instanceof Element ? node.getAttribute("data-key") : ""}`;
    const count = counts.get(kind) ?? 0;
    counts.set(kind, count + 1);
    nodes.set(`${count} ${kind}`, node);
  }
  return nodes;
}

function patchNode(live: Node, wanted: Node): void {
  if (!(live instanceof Element && wanted instanceof Element)) {
    if (live.nodeValue !== wanted.nodeValue) live.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of new Set([...live.getAttributeNames(), ...wanted.getAttributeNames()])) {
    const value = wanted.getAttribute(name);
    if (READERS_OWN.includes(name) || value === live.getAttribute(name)) continue;
    if (value === null) live.removeAttribute(name);
    else live.setAttribute(name, value);
  }
  patchChildren(live, wanted);
}

function patchChildren(live: Element, wanted: Element): void {
  const [before, after] = [keyed(live), keyed(wanted)];
  for (const [key, node] of before) if (!after.has(key)) node.remove();
  let next = live.firstChild;
  for (const [key, fresh] of after) {
    const node = before.get(key) ?? fresh;
    if (node !== fresh) patchNode(node, fresh);
    if (node === next) next = node.nextSibling;
    else live.insertBefore(node, next);
  }
}

/** Changes only what differs, so focus, selection, scroll positions and open sections stay. */
export function patch(live: Element, ...children: Child[]): void {
  const focused = document.activeElement;
  patchChildren(live, h("div", {}, children));
  // An element that moves among its siblings loses the focus.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}
