// Where things go from top to bottom. Leases are stacked only where they hold a channel at the same time.

import { firstEndingAfter } from "../core/intervals.js";
import { clamp } from "../core/numbers.js";

export const AXIS_HEIGHT = 46;
const ROW_PADDING = 7;
const LEAST_ROW_HEIGHT = 52;
const LANE_HEIGHT = { least: 5, most: 25, together: 250 };

/** Lanes are timetables of bars, `[start, end, item, number]`. All slices of a lease share one lane. */
function packLanes(items) {
  const lanes = [];
  for (const item of items) {
    const fits = (bars) =>
      item.slots.every(([start, end]) => !(bars[firstEndingAfter(bars, start)]?.[0] < end));
    item.lane = lanes.findIndex(fits);
    if (item.lane < 0) item.lane = lanes.push([]) - 1;
    const bars = lanes[item.lane];
    item.slots.forEach(([start, end], n) =>
      bars.splice(firstEndingAfter(bars, start), 0, [start, end, item, n])
    );
  }
  return lanes;
}

export function layOut(rows) {
  let top = 0;
  return rows.map((given) => {
    const items = given.items
      .filter(({ slots }) => slots.length)
      .sort((a, b) => a.slots[0][0] - b.slots[0][0]);
    const lanes = packLanes(items);
    const laneHeight = clamp(
      Math.floor(LANE_HEIGHT.together / lanes.length),
      LANE_HEIGHT.least,
      LANE_HEIGHT.most,
    );
    const height = Math.max(LEAST_ROW_HEIGHT, lanes.length * laneHeight + 2 * ROW_PADDING);
    const lanesTop = top + (height - lanes.length * laneHeight) / 2;
    const row = { ...given, items, lanes, laneHeight, lanesTop, top, height };
    row.sliced = items.filter((item) => item.slots.length > 1);
    row.wide = items.filter((item) => item.block.length > 1);
    for (const item of items) item.row = row;
    top += height;
    return row;
  });
}

export const laneTop = (row, lane) => row.lanesTop + lane * row.laneHeight;

/** The items that have a row. A lease may name a channel that was published after the rows were loaded. */
export const laidOut = (block) => block.filter((item) => item.row);
