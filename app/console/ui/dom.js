// Building elements. A string child is always a text node, so users' text can never become markup.

const SVG = "http://www.w3.org/2000/svg";

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") {
      Object.assign(element.style, value); // the policy forbids the attribute
    } else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes?: object, ...children: any[]) => HTMLElementTagNameMap[Tag]} */
export const h = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS(SVG, tag), attributes, children);

/** Replace an element's children. Lists are flattened; null, false and "" are left out. */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of present(children)) element.append(child);
  return element;
}

/** The page scrolls in a box of its own, so that messages can stand below it and cover nothing. */
export function scrollToTop() {
  for (const box of document.querySelectorAll("#app, .stage")) box.scrollTop = 0;
}

let ids = 0;

export const newId = () => `id-${++ids}`;
