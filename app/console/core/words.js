// The API's terms in plain words.

import { now, parseTime } from "./time.js";

export const ROLES = {
  secondary: { name: "Bidder", about: "Bids for time, and sees only its own bids and leases." },
  primary: { name: "Licence holder", about: "Publishes channels, and may take their time back." },
  operator: { name: "Operator", about: "Runs rounds, manages accounts and markets, and sees everything." },
};

export const KINDS = {
  fixed: { name: "Fixed", about: "Exactly this period, or nothing. For a live event." },
  window: { name: "Window", about: "One unbroken block, anywhere in the period. For a survey or a test." },
  sliced: { name: "Sliced", about: "Pieces in the period that add up to the duration. For a backup." },
};

export const ALLOCATORS = {
  pvg: "Fast. A far more valuable bid may displace earlier winners.",
  greedy: "Takes bids by value per hour, and never displaces one.",
  best: "Starts from pvg, and searches for more welfare.",
  exact: "Proves the optimum, if the market is small enough.",
  "pvg-paper": "The published algorithm, as printed.",
};

export const PRICINGS = {
  "pay-as-bid": { about: "Winners pay what they bid." },
  critical: { about: "Winners pay the least that would still have won.", allocator: "greedy" },
  vcg: { about: "Winners pay what they cost the others.", allocator: "exact" },
};

const REASONS = {
  outbid: "Other bids won the time. Bid more, or widen the period.",
  below_reserve: "It is below the reserve price. Bid more.",
  no_availability: "No channel offers enough time in this period.",
  already_leased: "Earlier rounds had leased the time. Try another period.",
  expired: "Too little of its period was left when the round ran.",
  channel_not_listed: "None of the channels that it names could serve it.",
  outside_tuning_range: "No channel lies inside its tuning range.",
  bandwidth_too_narrow: "No channel, or run of adjacent channels, is as wide as it needs.",
  outside_licence_area: "Its location is not in a channel's licence area.",
  power_not_allowed: "The channels limit power, and it has more than that or states no transmitter.",
  package_incomplete: "Another bid of its package could not be served, so none of them wins.",
  alternative_won: "One of its alternatives won in its place.",
};

export const explainReason = (reason) => REASONS[reason] ?? reason;

/** A word and a tone for each state. */
export const BID_STATES = {
  open: ["Open", "info"],
  in_round: ["In a round", "warn"],
  won: ["Won", "good"],
  lost: ["Lost", "bad"],
  withdrawn: ["Withdrawn", "plain"],
};

export const ROUND_STATES = {
  queued: ["Queued", "info"],
  running: ["Running", "warn"],
  completed: ["Completed", "good"],
  failed: ["Failed", "bad"],
};

export const hasTimeLeft = (lease) =>
  lease.status === "active" && lease.slots.some(({ end }) => parseTime(end) > now());

export function leaseState(lease) {
  if (lease.status === "revoked") return ["Reclaimed", "bad"];
  if (lease.status === "relinquished") return ["Given back", "plain"];
  if (!hasTimeLeft(lease)) return ["Ended", "plain"];
  return parseTime(lease.slots[0].start) > now() ? ["Upcoming", "info"] : ["Under way", "good"];
}

/** Ids begin with their time of creation, so it is the end that tells them apart. */
export const shortId = (id) => id.slice(-6);

export const leaseName = (lease) => lease.ref || `Lease ${shortId(lease.id)}`;

export const bidName = (bid) => bid.ref || `Bid ${shortId(bid.id)}`;

const MOST_CHANNELS_NAMED = 4;

/** The channels of a lease, an award or a free block. A licence holder is given only its own. */
export const channelNames = ({ channels }) =>
  channels.length > MOST_CHANNELS_NAMED
    ? `${channels.length} channels from ${channels[0]} to ${channels.at(-1)}`
    : channels.join(" + ");

/** Such as `package “fair”`, or "" for a bid with no labels. */
export const groupNames = ({ all_of, one_of }) =>
  [all_of && `package “${all_of}”`, one_of && `alternatives “${one_of}”`].filter(Boolean).join(" and ");
