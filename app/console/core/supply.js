// Reading a market's channels and the time that they offer.

import { get, list } from "./api.js";
import { clip } from "./intervals.js";
import { inMarket } from "./session.js";
import { DAY, now, parseSpan, toRfc3339, toSpan } from "./time.js";

export async function loadChannels(signal) {
  return (await list("channels", inMarket(), { signal })).sort((a, b) => a.low_hz - b.low_hz);
}

const isComplete = (channel) => channel.availability.length === channel.availability_count;

export async function offeredIn(channel, period, signal) {
  if (isComplete(channel)) return clip(channel.availability.map(parseSpan), period[0], period[1]);
  return (await list(`channels/${channel.id}/availability`, toSpan(period), { signal })).map(parseSpan);
}

/** The time still to come, or its first 1,000 intervals. */
export async function upcoming(channel, signal) {
  const page = isComplete(channel)
    ? { items: channel.availability }
    : await get(`channels/${channel.id}/availability`, { start: toRfc3339(now()) }, signal);
  return clip(page.items.map(parseSpan), now(), Infinity);
}

/** The period worth opening on: up to a week from the first time on offer, from now if that is near. */
export async function openingPeriod(channels, signal) {
  const offers = (await inTurns(channels, (channel) => upcoming(channel, signal))).flat();
  if (!offers.length) return [now() - DAY, now() + DAY];
  const first = offers.reduce((least, [start]) => Math.min(least, start), Infinity);
  const last = clip(offers, first, first + 7 * DAY).reduce((most, [, end]) => Math.max(most, end), first);
  return [first - now() <= (last - first) / 2 ? now() : first, last];
}

/** Like Promise.all over a map, but a browser refuses thousands of requests at once. */
export async function inTurns(items, load) {
  const results = [];
  for (let n = 0; n < items.length; n += 50) {
    results.push(...(await Promise.all(items.slice(n, n + 50).map(load))));
  }
  return results;
}
