// Choosing a period of whole days, on the calendar of the chosen zone.

import { DAY, now, parseLocal, startOfDay, toLocal, toRfc3339 } from "../core/time.js";
import { h } from "./dom.js";
import { filter } from "./fields.js";

const NAMES = {
  all: "All time",
  around: "Last 30 and next 30 days",
  last: "Last month",
  this: "This month",
  next: "Next month",
  days: "Other days",
};

const toWallDay = (date) => parseLocal(`${date}T00:00`);
const toDate = (wall) => toRfc3339(wall).slice(0, 10);

/** The first and the last day, as wall times. */
function daysOf(name) {
  const today = toLocal(now()).slice(0, 10);
  if (name === "around") return [-30, 30].map((days) => toWallDay(today) + days * DAY);
  const [year, month] = today.split("-").map(Number);
  const firstOf = (ahead) => Date.UTC(year, month - 1 + ahead) / 1000;
  const ahead = { last: -1, next: 1 }[name] ?? 0;
  return [firstOf(ahead), firstOf(ahead + 1) - DAY];
}

/**
 * `offered` are keys of NAMES, of which the first is the default. `read()` gives `start` and `end` for the
 * API, and `link()` the parameters that open another page on the same period.
 */
export function periodPicker(offered, params, onChange) {
  const chosen = offered.find((name) => name === params.get("period")) ?? offered[0];
  const which = filter("Period", offered.map((name) => [name, NAMES[name]]), change, chosen);
  const [first, last] = ["First day", "Last day"].map((label, n) =>
    h("input", {
      type: "date",
      "aria-label": label,
      required: true,
      min: "1970-01-02",
      max: "9998-12-31",
      value: params.get(n ? "last" : "first") ?? toDate(daysOf("this")[n]),
      onchange: change,
    })
  );
  const dates = h("div", { class: "inline days", hidden: chosen !== "days" }, first, "to", last);
  let days = daysOf("this");

  /** Dates that are half typed, or the wrong way round, leave the period as it was. */
  function settle() {
    const isTyped = which.read() === "days";
    dates.hidden = !isTyped;
    last.setCustomValidity(last.value < first.value ? "This must not be before the first day." : "");
    if (!isTyped) days = daysOf(which.read());
    else if (first.validity.valid && last.validity.valid) days = [first.value, last.value].map(toWallDay);
  }

  function change() {
    settle();
    onChange();
  }

  const read = () =>
    which.read() === "all"
      ? {}
      : { start: toRfc3339(startOfDay(days[0])), end: toRfc3339(startOfDay(days[1] + DAY)) };
  const link = () => ({ period: which.read(), first: toDate(days[0]), last: toDate(days[1]) });
  settle();
  return Object.assign(h("div", { class: "filters" }, which, dates), { read, link });
}
