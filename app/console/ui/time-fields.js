// Fields for moments and durations. A moment is typed on the clock of the chosen zone, not the browser's.

import { isDecimal } from "../core/numbers.js";
import { DAY, formatOffset, HOUR, MINUTE, momentsAt, parseLocal, toLocal, zone } from "../core/time.js";
import { fill, h } from "./dom.js";
import { BadValue, field, optionsOf, textField } from "./fields.js";

/** Given and read as seconds since 1970. `set` changes it. */
export function timeField(name, label, { value = null, hint = zone } = {}) {
  const input = h("input", { type: "datetime-local", min: "1970-01-02T00:00", max: "9998-12-31T23:59" });
  const which = h("select", { "aria-label": "Which of the two" });
  const moments = () => (input.value ? momentsAt(parseLocal(input.value)) : []);

  function askIfRepeated(chosen) {
    const found = moments();
    const choices = found.map((time, n) => [time, `${n ? "Second" : "First"} time (${formatOffset(time)})`]);
    which.hidden = found.length < 2;
    fill(which, optionsOf([["", "This time occurs twice…"], ...choices], chosen));
  }

  function read() {
    const found = moments();
    if (!input.value || input.validity.rangeUnderflow) throw new BadValue("Give a date and a time.");
    if (!found.length) {
      throw new BadValue(`The clocks in ${zone} skip this time. Choose one before or after.`);
    }
    if (found.length === 1) return found[0];
    if (!which.value) {
      throw new BadValue(`The clocks in ${zone} show this time twice. Choose which you mean.`);
    }
    return Number(which.value);
  }

  function set(time) {
    input.value = time == null ? "" : toLocal(time);
    askIfRepeated(time);
  }

  input.addEventListener("input", () => askIfRepeated());
  set(value);
  const element = field(name, label, input, read, { hint });
  which.setAttribute("aria-describedby", input.getAttribute("aria-describedby"));
  element.querySelector(".control").after(which);
  return Object.assign(element, { set });
}

/**
 * Given and read in seconds.
 * @type {import("./fields.js").Maker}
 */
export function durationField(name, label, { value = HOUR, ...options } = {}) {
  const size = [DAY, HOUR, MINUTE, 1].find((seconds) => value % seconds === 0);
  const units = [
    [DAY, "days"],
    [HOUR, "hours"],
    [MINUTE, "minutes"],
    [1, "seconds"],
  ];
  const unit = h("select", { "aria-label": "Unit" }, optionsOf(units, size));
  function parse(text) {
    const seconds = isDecimal(text) ? Math.round(Number(text) * Number(unit.value)) : 0;
    if (seconds < 1) throw new BadValue("Write a number above zero, such as 1.5.");
    return seconds;
  }
  const attributes = { inputmode: "decimal" };
  return textField(name, label, { value: value / size, parse, after: unit, attributes, ...options });
}
