import { fill, h, newId } from "./dom.js";
import { copyField } from "./fields.js";
import { form } from "./form.js";
import { button, buttonRow, iconButton, notice, toast } from "./parts.js";

/** Opens a modal dialog. `show` sets or replaces what it holds. */
export function openDialog(title, { wide = false } = {}) {
  const [id, body] = [newId(), h("div", { class: "dialog-body" })];
  const close = () => element.close();
  const element = h(
    "dialog",
    { class: wide && "wide", "aria-labelledby": id, onclose: () => element.remove() },
    h("header", {}, h("h2", { id }, title), iconButton("close", "Close", close)),
    body,
  );
  document.body.append(element);
  element.showModal();

  function show(...content) {
    fill(body, content);
    /** @type {HTMLElement} */
    const first = body.querySelector("input:not([type=radio]), input:checked, select");
    (first ?? element.querySelector("button")).focus();
  }
  return { show, close };
}

/** @typedef {Omit<import("./form.js").Form, "act"> & {act: (values: any) => string | void | Promise<string | void>}} Step */

/**
 * The last form of a dialog. The dialog closes when `act` succeeds, and the text that it returns is announced.
 * @param {{close: () => void}} dialog
 * @param {Step} step
 */
export const lastStep = (dialog, { act, ...options }) =>
  form({
    cancel: dialog.close,
    ...options,
    async act(values) {
      const done = await act(values);
      dialog.close();
      if (typeof done === "string") toast(done);
    },
  });

/**
 * @param {string} title
 * @param {Step} step
 */
export function formDialog(title, step) {
  const dialog = openDialog(title);
  dialog.show(lastStep(dialog, step));
}

/** @type {(title: string, consequence: string, submit: string, act: Step["act"]) => void} */
export const confirmDialog = (title, consequence, submit, act) =>
  formDialog(title, { content: h("p", {}, consequence), submit, danger: true, act });

export const detailsDialog = (title, ...content) =>
  openDialog(title, { wide: true }).show(h("div", { class: "fields" }, content));

/** Shows what the broker tells only once. `secrets` maps labels to values. */
export function secretDialog(title, secrets, advice) {
  const dialog = openDialog(title);
  const content = Object.values(secrets).every(Boolean)
    ? [
      notice("warn", "Copy it now. It is shown only this once."),
      Object.entries(secrets).map(([label, value]) => copyField(label, value)),
      advice && h("p", { class: "muted" }, advice),
    ]
    : notice("warn", "The reply that held the secret was lost on the way. Replace it with a new one.");
  dialog.show(h("div", { class: "fields" }, content, buttonRow(button("Done", dialog.close, "primary"))));
}
