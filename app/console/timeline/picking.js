// What lies under the pointer, and which lease an arrow key leads to.

import { formatPower } from "../core/interference.js";
import { firstEndingAfter, intervalAt } from "../core/intervals.js";
import { formatBand, formatMoney } from "../core/numbers.js";
import { formatSpan, now } from "../core/time.js";
import { h } from "../ui/dom.js";
import { facts } from "../ui/parts.js";

/** `slack` is how many seconds away a bar may be, since a thin one is hard to hit. */
export function leaseAt(row, top, time, slack) {
  const bars = row.lanes[Math.floor((top - row.lanesTop) / row.laneHeight)] ?? [];
  const near = intervalAt(bars, time) ?? bars[firstEndingAfter(bars, time - slack)];
  return near && near[0] <= time + slack ? near[2] : null;
}

function stateAt(row, time) {
  const offered = intervalAt(row.offered, time);
  if (!offered) return "Unavailable";
  if (time < now()) return "Past";
  if (intervalAt(row.elsewhere, time)) return row.barrier;
  if (intervalAt(row.taken, time)) return "Taken at this place";
  return intervalAt(row.held, time) ? "In use" : "Free";
}

export function channelDetails(row, time) {
  const { channel } = row;
  const [offered, taken] = [intervalAt(row.offered, time), intervalAt(row.taken, time)];
  return [
    h("header", {}, h("strong", {}, stateAt(row, time))),
    facts([
      ["Channel", `${channel.name}, ${formatBand(channel)}`],
      taken ? ["Taken", formatSpan(taken)] : ["On offer", offered && formatSpan(offered)],
      channel.max_eirp_dbm !== null && ["Power", `Up to ${formatPower(channel.max_eirp_dbm)}`],
      ["Reserve price", `${formatMoney(channel.reserve_per_hour)} an hour`],
      channel.instant_price_per_hour &&
      ["Posted price", `${formatMoney(channel.instant_price_per_hour)} an hour`],
    ]),
  ];
}

const startOf = (item) => item.slots[0][0];

export function nearest(row, time) {
  const distance = (item) => Math.abs(startOf(item) - time);
  return row.items.reduce((best, item) => (!best || distance(item) < distance(best) ? item : best), null);
}

/** The next lease of the same channel, in order of start. */
export const along = (item, step) => item.row.items[item.row.items.indexOf(item) + step] ?? item;
