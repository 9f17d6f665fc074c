// What the timeline shows of a period: a row for each channel, with its time by state and its leases.

import { list } from "../core/api.js";
import { clip, subtract } from "../core/intervals.js";
import { hasRole, inMarket } from "../core/session.js";
import { inTurns, offeredIn } from "../core/supply.js";
import { now, parseSpan, toSpan } from "../core/time.js";

export const MOST_LEASES = 50_000;

/** `place` matters only to a bidder. */
export async function loadPeriod(channels, period, place, signal) {
  const [leases, offers, free] = await Promise.all([
    list("leases", inMarket(toSpan(period)), { signal, most: MOST_LEASES }),
    inTurns(channels, (channel) => offeredIn(channel, period, signal)),
    hasRole("secondary") ? loadFree(period, place, signal) : null,
  ]);
  const byChannel = Map.groupBy(leases, (lease) => lease.channel_id);
  const rows = channels.map((channel, n) => ({
    channel,
    leases: byChannel.get(channel.id) ?? [],
    ...statesOf(offers[n], free && (free.get(channel.id) ?? "elsewhere")),
  }));
  return { rows, leases };
}

async function loadFree(period, place, signal) {
  const found = period[1] > now() ? await list("availability", inMarket({ ...toSpan(period), ...place }), { signal }) : [];
  return new Map(found.map((channel) => [channel.channel_id, channel.free.map(parseSpan)]));
}

/** A bidder is not shown others' leases, so time that is on offer but not free must be theirs. */
function statesOf(offered, free) {
  const ahead = clip(offered, now(), Infinity);
  if (free === "elsewhere") return { offered, taken: [], elsewhere: ahead };
  // The broker's "now" was a moment before ours or after it; the sliver between them is nobody's.
  const taken = free ? subtract(ahead, free).filter(([, end]) => end > now() + 30) : [];
  return { offered, taken, elsewhere: [] };
}
