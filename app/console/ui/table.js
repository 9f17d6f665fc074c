// Tables. A column is `[title, cell, style]`; on a narrow screen each row becomes a small card.

import { get } from "../core/api.js";
import { fill, h } from "./dom.js";
import { button, buttonRow, loading } from "./parts.js";

const PAGE_SIZE = 25;

export function table(label, columns, items) {
  const shown = columns.filter(Boolean);
  const head = shown.map(([title, , style]) =>
    h(
      "th",
      { scope: "col", class: style },
      style === "actions" ? h("span", { class: "unseen" }, title) : title,
    )
  );
  const cells = (item) =>
    shown.map(([title, cell, style]) => h("td", { class: style, "data-title": title }, cell(item)));
  return h(
    "div",
    { class: "table", tabindex: 0, role: "group", "aria-label": label }, // the keyboard can scroll it
    h(
      "table",
      { "aria-label": label },
      h("thead", {}, h("tr", {}, head)),
      h(
        "tbody",
        {},
        items.map((item) => h("tr", { "data-id": item.id }, cells(item))),
      ),
    ),
  );
}

export const actionsColumn = (actions) => ["Actions", (item) => buttonRow(actions(item)), "actions"];

/**
 * A list of the API, a page at a time and kept fresh. `restart()` goes back to the first page.
 * `load` may replace the plain request, and `query` is a function since filters change.
 */
export function pagedTable(
  view,
  { label, path = "", query = null, columns, whenEmpty, load = null, poll = true },
) {
  const element = h("div", {}, loading());
  let cursors = [null];
  let drawn = null;
  load ??= (wanted) => get(path, wanted, view.signal);

  const reload = view.watch(
    async () => {
      const page = await load({ ...query?.(), cursor: cursors.at(-1), limit: PAGE_SIZE });
      if (!page.items.length && cursors.length > 1) return turn(cursors.slice(0, -1));
      const content = page.items.length
        ? [table(label, columns, page.items), pager(page.next_cursor)]
        : whenEmpty();
      const fresh = h("div", {}, content);
      // Leave the page alone if nothing changed, so that a selection or a click under way survives.
      const state = JSON.stringify([page, fresh.innerHTML]);
      if (state !== drawn) keepingFocus(element, () => fill(element, fresh));
      drawn = state;
    },
    { poll },
  );

  function turn(to) {
    cursors = to;
    reload();
  }

  function pager(next) {
    if (!next && cursors.length === 1) return null;
    const here = cursors;
    return h(
      "div",
      { class: "pager" },
      h("small", {}, `Page ${here.length}`),
      button("Previous", () => turn(here.slice(0, -1)), "small", { disabled: here.length === 1 }),
      button("Next", () => turn([...here, next]), "small", { disabled: !next }),
    );
  }
  return Object.assign(element, { restart: () => turn([null]) });
}

/** For a `load` that has the whole list in hand: the page of it that is wanted. */
export function pageOf(all, { cursor, limit }) {
  const end = (cursor ?? 0) + limit;
  return { items: all.slice(cursor ?? 0, end), next_cursor: end < all.length ? end : null };
}

/** Redraw, and give the focus back to the button that had it. */
export function keepingFocus(container, redraw) {
  const identity = (control) => `${control.closest("[data-id]")?.dataset.id} ${control.textContent}`;
  const had = container.contains(document.activeElement) && identity(document.activeElement);
  redraw();
  if (had) [...container.querySelectorAll("button, a")].find((control) => identity(control) === had)?.focus();
}
