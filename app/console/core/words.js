// The API's terms in plain words.

import { formatMoney } from "./numbers.js";
import { formatMoment, now, parseTime } from "./time.js";

export const ROLES = {
  secondary: { name: "Bidder", about: "Bids for time, and sees only its own bids and leases." },
  primary: { name: "Licence holder", about: "Publishes channels, and may take their time back." },
  operator: { name: "Operator", about: "Runs rounds, manages accounts and markets, and sees everything." },
};

export const SCOPES = {
  radio: { name: "Radio", about: "Asks for permission to transmit, and reads leases without their prices." },
  read: { name: "Read only", about: "Sees what the account sees, and changes nothing." },
  full: { name: "Full", about: "Does all that the account may." },
};

/** A table such as ROLES as the choices of a field. */
export const asChoices = (named) =>
  Object.entries(named).map(([value, { name, about }]) => ({ value, label: name, about }));

export const EVENTS = {
  "bid.won": "Bid won",
  "bid.lost": "Bid lost",
  "bid.amended": "Bid amended",
  "bid.withdrawn": "Bid withdrawn",
  "lease.moved": "Lease moved",
  "lease.cut": "Lease cut",
  "lease.revoked": "Lease reclaimed",
  "lease.relinquished": "Lease given back",
  "lease.extended": "Lease extended",
  "round.queued": "Round queued",
  "round.completed": "Round completed",
  "round.failed": "Round failed",
  "channel.created": "Channel published",
  "channel.changed": "Channel changed",
  "channel.offered": "Time offered",
  "channel.blacked_out": "Time reclaimed",
  "channel.retired": "Channel retired",
  "market.created": "Market created",
  "market.changed": "Market changed",
  "account.created": "Account created",
  "account.changed": "Account changed",
  "payment.recorded": "Payment recorded",
  "key.created": "Key created",
  "key.rotated": "Keys replaced",
  "key.revoked": "Key revoked",
  "webhook.created": "Webhook added",
  "webhook.deleted": "Webhook deleted",
  "device.enrolled": "Radio enrolled",
  "device.changed": "Radio changed",
  "device.deleted": "Radio deleted",
};

const UNSEEN = {
  primary: /^(round|market|device)\.|^bid\.(?!won)|^account\.created|^key\.rotated/,
  secondary: /^(round|market|channel)\.|^account\.created|^key\.rotated/,
};

/** The types of event that a role can have, each with its name. */
export const eventsOf = (role) => Object.entries(EVENTS).filter(([type]) => !UNSEEN[role]?.test(type));

/** The API stores a purchase as a bid that won without a round. */
export const isPurchase = (event) => event.type === "bid.won" && !event.round_id;

export const eventName = (event) => (isPurchase(event) ? "Time bought" : (EVENTS[event.type] ?? event.type));

export const KINDS = {
  fixed: { name: "Fixed", about: "Exactly this period, or nothing. For a live event." },
  window: { name: "Window", about: "One unbroken slot, anywhere in the period. For a survey or a test." },
  sliced: { name: "Sliced", about: "Pieces in the period that add up to the duration. For a backup." },
};

export const ALLOCATORS = {
  pvg:
    "Fast. Within the round, a far more valuable bid may take the place of others. Leases are never taken.",
  greedy: "Takes bids in order of value per hour.",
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
  outbid: "Other bids won this time, and it is now leased to them. Try another period.",
  below_reserve: "Its value was below the reserve price.",
  no_availability: "No channel offers enough time in this period.",
  already_leased: "The time was already leased. Try another period.",
  expired: "Too little of its period is left.",
  channel_not_listed: "None of the channels that it names could serve it.",
  outside_tuning_range: "No channel lies inside its tuning range.",
  bandwidth_too_narrow: "No channel, or run of adjacent channels, is as wide as it needs.",
  outside_licence_area: "It has no location, or one outside the channels' licence areas.",
  power_not_allowed: "The channels limit power, and it has more than that or states no transmitter.",
  package_incomplete: "Another bid of its package could not be served, so none of them wins.",
  alternative_won: "One of its alternatives won in its place.",
};

export const explainReason = (reason) => REASONS[reason] ?? reason;

/** The API's own messages name its routes and fields, so they are only the last resort. */
export function explainWarning({ code, message, reason, next_round_at, reserve }) {
  if (code === "cannot_be_served") return `Nothing can serve it at present. ${explainReason(reason)}`;
  if (code === "below_reserve") return `It is below the reserve price. Bid at least ${formatMoney(reserve)}.`;
  if (code !== "begins_before_next_round") return message;
  const round = next_round_at ? `the next round, on ${formatMoment(next_round_at)}` : "any round can run";
  return `It begins before ${round}. A round sells only time that is still to come.`;
}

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
