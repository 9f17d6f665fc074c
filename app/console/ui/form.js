// A form reads its fields, acts once at a time, and puts each error beside the field that it is about.

import { Problem } from "../core/api.js";
import { fill, h } from "./dom.js";
import { BadValue, fieldsIn } from "./fields.js";
import { button, buttonRow, notice } from "./parts.js";

export const row = (...fields) => h("div", { class: "row" }, fields);

export const more = (summary, content, open = false) =>
  h("details", { open }, h("summary", {}, summary), h("div", { class: "fields" }, content));

/** Shows `part` only while `test` holds for the value of the field `on`. */
export function shownIf(on, test, part) {
  const update = () => (part.hidden = !test(on.read()));
  on.addEventListener("input", update);
  update();
  return part;
}

export const group = (...content) => h("div", { class: "fields" }, content);

/** For a fault that only the form as a whole can see. */
export const refusal = (field, message) =>
  new Problem({ status: 422, detail: message, errors: [{ field, message }] });

/** The values by name, and the faults of the fields that have none. Hidden fields do not count. */
export function readFields(container) {
  /** @type {any} */
  const values = {};
  const errors = [];
  for (const field of fieldsIn(container)) {
    try {
      values[field.name] = field.read();
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      errors.push({ field: field.name, message: error.message });
    }
  }
  return { values, errors };
}

/**
 * @typedef {object} Form
 * @property {any} content
 * @property {string} submit The main button's label.
 * @property {(values: any) => unknown} act
 * @property {() => void} [cancel]
 * @property {string} [cancelLabel]
 * @property {boolean} [danger]
 * @property {Record<string, string>} [aliases] Maps a field's path in the API, or an error's code, to the
 *   field here that stands for it.
 */

/** @param {Form} options */
export function form({ content, submit, act, cancel, cancelLabel = "Cancel", danger = false, aliases = {} }) {
  const problem = h("div", { class: "problem" });
  // The second click of a double click could land on the next step's button.
  const onclick = (event) => event.detail > 1 && event.preventDefault();
  const send = h("button", { class: `button ${danger ? "danger" : "primary"}`, onclick }, submit);
  const element = h(
    "form",
    { class: "fields", novalidate: true, onsubmit },
    content,
    problem,
    buttonRow(send, cancel && button(cancelLabel, cancel)),
  );

  async function onsubmit(event) {
    event.preventDefault();
    if (send.ariaBusy) return;
    fill(problem);
    fieldsIn(element).forEach((field) => field.setError(""));
    const { values, errors } = readFields(element);
    if (errors.length) return showErrors(errors);
    send.ariaBusy = "true";
    try {
      await act(values);
    } catch (error) {
      showErrors(
        error.errors?.length ? error.errors : [{ field: "", code: error.code, message: error.message }],
      );
      if (error.status === undefined) throw error;
    } finally {
      send.ariaBusy = null;
    }
  }

  function showErrors(errors) {
    const fields = fieldsIn(element);
    const named = (name) => fields.find((field) => field.name === name);
    const homeless = [];
    for (const { field: path, code, message } of errors) {
      const field = named(aliases[path] ?? aliases[code]) ?? named(path) ?? named(path.split(".").at(-1)) ??
        named(path.split(/[.[]/)[0]);
      if (field) field.setError(asSentence(message));
      else homeless.push(h("p", {}, asSentence(`${path.replaceAll("_", " ")} ${message}`.trim())));
    }
    fill(problem, homeless.length > 0 && notice("bad", homeless));
    /** @type {HTMLElement} */
    const first = element.querySelector("[aria-invalid]");
    for (const fold of element.querySelectorAll("details")) fold.open ||= fold.contains(first);
    if (first) first.focus();
    else problem.scrollIntoView({ block: "nearest" });
  }
  return element;
}

/** The API's messages follow a field's name: "must be above…". */
export const asSentence = (message) =>
  message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? "" : ".");
