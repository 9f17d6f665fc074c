// The time axis. Ticks fall on round readings of the zone's clock, so a day may be 23 or 25 hours wide.

import { DAY, formatClock, formatDate, HOUR, MINUTE, momentsAt, offsetAt } from "../core/time.js";

const STEPS = [
  ...[10, 30],
  ...[1, 2, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 28, 56, 112, 224].map((n) => n * DAY),
];
const FIRST_MONDAY = 4 * DAY;
const LABEL_PX = 58;

function every(step, start, end) {
  const offsets = [offsetAt(start), offsetAt(end)];
  const first = Math.floor((start + Math.min(...offsets) - FIRST_MONDAY) / step) * step + FIRST_MONDAY;
  const times = [];
  for (let wall = first; wall <= end + Math.max(...offsets); wall += step) {
    const found = momentsAt(wall);
    // Some zones change their clocks at midnight. The day begins all the same, and only once.
    times.push(...(step < DAY ? found : [found[0] ?? wall - offsetAt(wall - DAY)]));
  }
  return times.filter((time) => time >= start && time <= end).sort((a, b) => a - b);
}

/** `minor` ticks label the grid. `major` ones name the day, or the year, beginning with that of `start`. */
export function ticksOf(start, end, width) {
  const step = STEPS.find((one) => (one / (end - start)) * width >= LABEL_PX) ?? STEPS.at(-1);
  const times = every(step, start, end);
  if (step < DAY) {
    return {
      minor: times.map((time) => ({ time, label: formatClock(time) })),
      major: [start, ...every(DAY, start, end)].map((time) => ({ time, label: formatDate(time) })),
    };
  }
  const years = [start, ...times].map((time) => ({
    time,
    label: formatDate(time, { year: true }).slice(-4),
  }));
  return {
    minor: times.map((time) => ({ time, label: formatDate(time, { weekday: false, year: false }) })),
    major: years.filter(({ label }, n) => label !== years[n - 1]?.label),
  };
}
