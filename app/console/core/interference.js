// Who are rivals in a market: by one radius, by each transmitter's own, or by a conflict list.
// A user is a bid or a lease.

import { counted, formatDistance, formatPlace } from "./numbers.js";
import { session } from "./session.js";

export const hasList = () => Boolean(session.market.conflict_list);

/** Null if it has none, or if a list decides and so no radius counts. */
export function radiusOf(user) {
  if (hasList() || !user.location) return null;
  return user.radius_m ?? session.market.interference_radius_m;
}

/** What a user lacks if it is everybody's rival, or else null. */
export function lackOf(user) {
  if (hasList()) return user.site ? null : "site";
  if (!user.location) return "location";
  return radiusOf(user) ? null : "radius";
}

export const formatPower = (dbm) => `${String(dbm).replace("-", "−")}\u00a0dBm`;

export const formatTransmitter = ({ eirp_dbm, height_m, indoor }) =>
  `${formatPower(eirp_dbm)} at ${height_m}\u00a0m${indoor ? ", indoors" : ""}`;

/** Its site, place and transmitter, as far as it has them. */
export const whereabouts = ({ site, location, transmitter }) =>
  [site, location && formatPlace(location), transmitter && formatTransmitter(transmitter)].filter(Boolean);

/** The same as parameters of the free-time query. */
export const asQuery = ({ site, location, transmitter }) => ({ site, ...location, ...transmitter });

/** A market's rule, and a line of detail. */
export function ruleOf({ conflict_list: listed, propagation, interference_radius_m: radius }) {
  if (listed) {
    return [
      "A conflict list",
      `${counted(listed.site_count, "site")}, ${counted(listed.conflict_count, "pair")}`,
    ];
  }
  if (!propagation) return [radius ? `Radius ${formatDistance(radius)}` : "No radius: nobody shares"];
  const others = radius ? `others have ${formatDistance(radius)}` : "others share with nobody";
  return ["Each transmitter's own radius", `${propagation.model}; ${others}`];
}
