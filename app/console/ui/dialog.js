import { fill, h, newId } from "./dom.js";
import { form } from "./form.js";
import { iconButton, toast } from "./parts.js";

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
    (
      body.querySelector("input:not([type=radio]), input:checked, select") ?? element.querySelector("button")
    ).focus();
  }
  return { show, close };
}

/** A form in a dialog. It closes when `act` succeeds, and the text that `act` returns is announced. */
export function formDialog(title, { act, wide, ...options }) {
  const dialog = openDialog(title, { wide });
  dialog.show(
    form({
      ...options,
      cancel: dialog.close,
      async act(values) {
        const done = await act(values);
        dialog.close();
        if (done) toast(done);
      },
    }),
  );
}

export const confirmDialog = (title, consequence, submit, act) =>
  formDialog(title, { content: h("p", {}, consequence), submit, danger: true, act });
