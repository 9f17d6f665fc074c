// What the timeline shows of a period: a row for each channel, with its time by state and its leases.

import { list } from "../core/api.js";
import { asQuery } from "../core/interference.js";
import { clip, merge, subtract } from "../core/intervals.js";
import { hasRole, inMarket } from "../core/session.js";
import { inTurns, offeredIn } from "../core/supply.js";
import { now, parseSpan, toSpan } from "../core/time.js";

export const MOST_LEASES = 50_000;

/** `place` matters only to a bidder. It may have a location, a transmitter and a site. */
export async function loadPeriod(channels, period, place, signal) {
  const [leases, offers, free] = await Promise.all([
    list("leases", inMarket(toSpan(period)), { signal, most: MOST_LEASES }),
    inTurns(channels, (channel) => offeredIn(channel, period, signal)),
    hasRole("secondary") ? loadFree(period, place, signal) : null,
  ]);
  const byChannel = Map.groupBy(leases.flatMap(itemsOf), (item) => item.channelId);
  const rows = channels.map((channel, n) => {
    const own = byChannel.get(channel.id) ?? [];
    const states = free
      ? bidderStates(offers[n], free.get(channel.id))
      : { held: merge(own.flatMap(({ slots }) => slots)) };
    const barrier = free && !free.has(channel.id) && barrierOf(channel, place ?? {});
    return {
      channel,
      barrier,
      items: own,
      offered: offers[n],
      held: [],
      taken: [],
      elsewhere: [],
      ...states,
    };
  });
  return { rows, leases };
}

/** Why a channel does not serve a bidder. What it has left unsaid is no proof that it is elsewhere. */
function barrierOf({ area, max_eirp_dbm }, { location = null, transmitter = null }) {
  if (area && !location) return "Needs your location";
  if (max_eirp_dbm === null) return "Licensed for another place";
  return transmitter
    ? "Licensed for another place or power"
    : `Needs your power${area ? ", or another place" : ""}`;
}

/** An item is a lease on one channel. `block` holds all the items of its lease, in rising frequency. */
function itemsOf(lease) {
  const [slots, block] = [lease.slots.map(parseSpan), []];
  for (const channelId of lease.channel_ids) block.push({ lease, slots, channelId, block });
  return block;
}

async function loadFree(period, place, signal) {
  const ask = (user) => list("availability", inMarket({ ...toSpan(period), ...asQuery(user) }), { signal });
  function askWithoutSite(error) {
    // A site that the list has dropped counts as none.
    if (!error.errors?.some(({ field }) => field === "site")) throw error;
    return ask({ ...place, site: null });
  }
  const found = period[1] > now() ? await ask(place ?? {}).catch(askWithoutSite) : [];
  return new Map(found.map((channel) => [channel.channel_id, channel.free.map(parseSpan)]));
}

/** A bidder is not shown others' leases, so time that is on offer but not free must be theirs. */
function bidderStates(offered, free) {
  const ahead = clip(offered, now(), Infinity);
  if (!free) return { elsewhere: ahead };
  // The broker's "now" was a moment before ours or after it; the sliver between them is nobody's.
  return { taken: subtract(ahead, free).filter(([, end]) => end > now() + 30) };
}
