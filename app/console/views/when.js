// The fields that say when: one period, which may repeat by the local clock.

import { DAY, HOUR, now, toLocal, toSpan, toWall, zone } from "../core/time.js";
import { selectField, textField } from "../ui/fields.js";
import { refusal, row, shownIf } from "../ui/form.js";
import { timeField } from "../ui/time-fields.js";

const RULES = [
  ["", "Does not repeat"],
  ["FREQ=DAILY", "Every day"],
  ["FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR", "Monday to Friday"],
  ["FREQ=WEEKLY;BYDAY=SA,SU", "Saturday and Sunday"],
  ["FREQ=WEEKLY", "Every week"],
];

export const WHEN_ALIASES = {
  "intervals[0].start": "start",
  "intervals[0].end": "end",
  "availability[0].start": "start",
  "availability[0].end": "end",
  "recurrence.start": "start",
  "recurrence.duration_s": "end",
  "recurrence.until": "last_day",
  "recurrence.rrule": "rrule",
  availability: "end",
  intervals: "end",
};

function periodFields([start, end] = []) {
  start ??= Math.ceil(now() / HOUR) * HOUR;
  return row(
    timeField("start", "From", { value: start }),
    timeField("end", "Until", { value: end ?? start + 8 * HOUR }),
  );
}

export function whenFields(period) {
  const rule = selectField("rrule", "Repeat", RULES);
  const lastDay = textField("last_day", "Last day", { attributes: { type: "date", max: "9998-12-31" } });
  return [periodFields(period), row(rule, shownIf(rule, Boolean, lastDay))];
}

function spanOf({ start, end }) {
  if (end <= start) throw refusal("end", "This must be later than the start.");
  return toSpan([start, end]);
}

/** The body that offers this time, or takes it back. */
export function whenOf({ start, end, rrule, last_day }) {
  const span = spanOf({ start, end });
  if (!rrule) return { intervals: [span] };
  if (last_day < toLocal(start).slice(0, 10)) {
    throw refusal("last_day", "This must not be before the first day.");
  }
  const duration_s = toWall(end) - toWall(start);
  // UNTIL ends the starts. The horizon lies beyond it, so that the last night is not cut off at midnight.
  const horizon = new Date(Date.parse(last_day) + (duration_s + 2 * DAY) * 1000).toISOString().slice(0, 10);
  const rule = `${rrule};UNTIL=${last_day.replaceAll("-", "")}`;
  return { recurrence: { rrule: rule, start: toLocal(start), duration_s, until: horizon, timezone: zone } };
}
