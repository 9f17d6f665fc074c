// The small things that every page is made of.

import { addressOf } from "../core/api.js";
import { canChange } from "../core/session.js";
import { fill, h } from "./dom.js";
import { icon } from "./icons.js";

export const brand = () =>
  h("div", { class: "brand" }, h("img", { src: addressOf("console/icon.svg"), alt: "" }), "Spectrum Broker");

/** While `act` is at work the button ignores clicks, and if it is refused the reason is shown. */
export function button(label, act, style = "", attributes = {}) {
  const element = h("button", { type: "button", class: `button ${style}`, onclick, ...attributes }, label);
  async function onclick() {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await act();
    } catch (error) {
      toast(error.message, "bad");
      if (error.status === undefined) throw error;
    } finally {
      element.ariaBusy = null;
    }
  }
  return element;
}

export const iconButton = (name, label, act) =>
  button(icon(name), act, "square", { "aria-label": label, title: label });

export const linkButton = (label, href, style = "") => h("a", { class: `button ${style}`, href }, label);

/** A button or a link that leads to a change. A `read` key is shown neither. */
export const changeButton = (label, act, style, attributes) =>
  canChange() && button(label, act, style, attributes);

export const changeLink = (label, href, style) => canChange() && linkButton(label, href, style);

export const toolbar = (...content) => h("div", { class: "toolbar" }, content);

/** A card whose content, a table as a rule, reaches its edges. */
export const panel = (...content) => h("section", { class: "card flush" }, content);

/** Buttons that belong together, after a word that says what they are for. */
export const buttonGroup = (label, ...buttons) =>
  h(
    "div",
    { class: "inline", role: "group", "aria-label": label },
    h("span", {}, label),
    h("div", { class: "joined" }, buttons),
  );

export const buttonRow = (...buttons) => h("div", { class: "buttons" }, buttons);

export const heading = (title, about, ...actions) =>
  h("div", { class: "heading" }, h("div", {}, h("h1", {}, title), h("p", {}, about)), buttonRow(actions));

export const card = (title, ...content) =>
  h("section", { class: "card" }, title && h("h2", {}, title), content);

/** @param {string[]} state A word and a tone. */
export const badge = ([word, tone]) => h("span", { class: `badge ${tone}` }, word);

export const notice = (tone, ...content) =>
  h("div", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : null }, content);

export const empty = (title, next, ...actions) =>
  h("div", { class: "empty" }, h("h2", {}, title), h("p", {}, next), buttonRow(actions));

export const loading = () => h("p", { class: "empty muted" }, "Loading…");

/** A main line with a quieter one below. */
export const twoLines = (first, second) =>
  h("div", {}, h("div", {}, first), second && h("small", {}, second));

const described = (style, pairs) =>
  h(
    "dl",
    { class: style },
    pairs
      .filter((pair) => pair?.[1] != null)
      .map(([term, value]) => h("div", {}, h("dt", {}, term), h("dd", {}, value))),
  );

/** Pairs of a term and its value. Those with no value are left out. */
export const facts = (pairs) => described("facts", pairs);

export const figures = (pairs) => described("figures", pairs);

export const legend = (entries) =>
  h(
    "ul",
    { class: "legend", "aria-label": "Legend" },
    entries.filter(Boolean).map(([style, label]) => h("li", {}, h("i", { class: `swatch ${style}` }), label)),
  );

/**
 * A message in the bar below the page. It takes the place of the one before.
 * @param {string} message
 */
export function toast(message, tone = "good") {
  const element = h("div", { class: `toast ${tone}` }, message);
  fill(document.getElementById("toasts"), element);
  setTimeout(() => element.remove(), tone === "good" ? 6000 : 12_000);
}
