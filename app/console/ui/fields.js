// Fields. Each is an element with a `name`, `read()` for its value as the API takes it, and `setError()`.

import { isDecimal, toMegahertz, toMillionths } from "../core/numbers.js";
import { session } from "../core/session.js";
import { h, newId } from "./dom.js";
import { button } from "./parts.js";

/**
 * @typedef {object} Options
 * @property {any} [value] What it holds at first.
 * @property {string} [hint]
 * @property {string} [unit]
 * @property {Node} [after] Stands beside the input.
 * @property {boolean} [optional]
 * @property {(text: string) => any} [parse] Turns the text into a value, or throws BadValue.
 * @property {object} [attributes] Of the input.
 * @property {string} [accept] The kinds of file.
 */

/** @typedef {HTMLElement & {name: string, input: any, note: HTMLElement, read: () => any, setError: (message: string) => void}} Field */

/** @typedef {(name: string, label: string, options?: Options) => Field} Maker */

export class BadValue extends Error {}

export const fieldsIn = (container) =>
  [...container.querySelectorAll(".field")].filter((one) => !one.closest("[hidden]"));

/** @type {(name: string, label: string, input: HTMLElement, read: () => any, options?: Options) => Field} */
export function field(name, label, input, read, { hint, unit, after, optional } = {}) {
  const [id, note, error] = [
    newId(),
    h("small", { id: newId() }, hint),
    h("small", { id: newId(), class: "error" }),
  ];
  input.id = id;
  input.setAttribute("aria-describedby", `${error.id} ${note.id}`);
  const element = h(
    "div",
    { class: "field", oninput: () => setError("") },
    h("div", { class: "label" }, h("label", { for: id }, label), optional && h("small", {}, "optional")),
    h("div", { class: "control" }, input, unit && h("span", { class: "unit" }, unit), after),
    error,
    note,
  );

  function setError(message) {
    error.textContent = message;
    input.ariaInvalid = message ? "true" : null;
  }
  return Object.assign(element, { name, input, note, read, setError });
}

/**
 * An empty optional field is null.
 * @type {Maker}
 */
export function textField(name, label, { value, parse = (text) => text, attributes, ...options } = {}) {
  const input = h("input", { type: "text", autocomplete: "off", value, ...attributes });
  function read() {
    const text = input.value.trim();
    if (!text && !options.optional) throw new BadValue("Fill this in.");
    return text ? parse(text) : null;
  }
  return field(name, label, input, read, options);
}

function decimal(text) {
  if (!isDecimal(text)) {
    throw new BadValue("Write a number such as 12.5, with no commas and at most six decimals.");
  }
  return text;
}

const decimalField = (name, label, parse, options) =>
  textField(name, label, { parse, attributes: { inputmode: "decimal" }, ...options });

/** @type {Maker} */
export const numberField = (name, label, options) =>
  decimalField(name, label, (text) => Number(decimal(text)), options);

/** @type {Maker} */
export const powerField = (name, label, options) =>
  textField(name, label, {
    parse: (text) => (/^[-−]/.test(text) ? -decimal(text.slice(1)) : Number(decimal(text))),
    unit: "dBm",
    ...options,
  });

/** A value to take away, such as a key or an id. */
export function copyField(label, value) {
  const shown = textField("", label, {
    value,
    attributes: { readonly: true, class: "secret" },
    after: button("Copy", copy, "", { "aria-label": `Copy: ${label}` }),
  });
  async function copy() {
    shown.input.select();
    await navigator.clipboard?.writeText(value); // absent over plain HTTP, where selecting it must do
    shown.note.textContent = navigator.clipboard ? "Copied." : "Press Ctrl+C to copy it.";
  }
  return shown;
}

/** @type {Maker} */
export const moneyField = (name, label, options) =>
  decimalField(name, label, decimal, { unit: session.market.currency, ...options });

/**
 * Typed in megahertz; given and read in hertz.
 * @type {Maker}
 */
export function frequencyField(name, label, { value, ...options } = {}) {
  function parse(text) {
    const hertz = Number(toMillionths(decimal(text)));
    if (!Number.isSafeInteger(hertz)) throw new BadValue("This is too high. Give it in MHz, not in Hz.");
    return hertz;
  }
  return decimalField(name, label, parse, {
    unit: "MHz",
    value: value == null ? null : toMegahertz(value),
    ...options,
  });
}

/** @type {Maker} */
export function placeField(name, label, { value, ...options } = {}) {
  function parse(text) {
    const [, lat, lon] = (/^([+-]?\d+(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d+(?:\.\d+)?)$/.exec(text) ?? []).map(
      Number,
    );
    if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) return { lat, lon };
    throw new BadValue("Write the latitude, then the longitude, in degrees: 53.54, 9.98.");
  }
  const attributes = { placeholder: "latitude, longitude" };
  return textField(name, label, {
    parse,
    attributes,
    value: value && `${value.lat}, ${value.lon}`,
    ...options,
  });
}

/** `choices` are pairs of a value and its label. */
export const optionsOf = (choices, chosen) =>
  choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label));

/** @type {(name: string, label: string, choices: any[][], options?: Options) => Field} */
export function selectField(name, label, choices, { value, ...options } = {}) {
  const input = h("select", {}, optionsOf(choices, value));
  return field(name, label, input, () => input.value || null, options);
}

/** A list in a toolbar, which acts as soon as it is changed. `select` is the list itself. */
export function filter(label, choices, onchange, chosen) {
  const select = h("select", { id: newId(), onchange }, optionsOf(choices, chosen));
  const element = h("div", { class: "inline" }, h("label", { for: select.id }, label), select);
  return Object.assign(element, { select, read: () => select.value });
}

export function checkField(name, label, { value = false, hint = "" } = {}) {
  return choiceField(name, null, [{ value: "on", label, about: hint }], {
    type: "checkbox",
    value: value ? ["on"] : [],
    read: (chosen) => chosen.length > 0,
    style: "plain",
  });
}

/** Radio buttons, or with `type: "checkbox"` a list of values. A choice is `{value, label, about, picture}`. */
export function choiceField(
  name,
  legend,
  choices,
  { type = "radio", value = null, style = "", read = null } = {},
) {
  const [group, error] = [newId(), h("small", { class: "error", role: "alert" })];
  const element = h(
    "fieldset",
    { class: "field", oninput: () => setError("") },
    legend && h("legend", {}, legend),
    h(
      "div",
      { class: `choices ${style}` },
      choices.map((choice) =>
        h(
          "label",
          {},
          h("input", {
            type,
            name: group,
            value: choice.value,
            checked: [value].flat().includes(choice.value),
          }),
          h(
            "span",
            {},
            h("b", {}, choice.label),
            choice.picture,
            choice.about && h("small", {}, choice.about),
          ),
        )
      ),
    ),
    error,
  );
  const chosen = () =>
    [...element.querySelectorAll("input")].filter((input) => input.checked).map((input) => input.value);
  const setError = (message) => (error.textContent = message);
  read ??= type === "radio" ? ([one]) => one : (all) => all;
  return Object.assign(element, { name, read: () => read(chosen()), setError });
}

/** @type {Maker} */
export function fileField(name, label, { accept, ...options } = {}) {
  const input = h("input", { type: "file", accept });
  function read() {
    if (!input.files.length && !options.optional) throw new BadValue("Choose a file.");
    return input.files[0] ?? null;
  }
  return field(name, label, input, read, options);
}
