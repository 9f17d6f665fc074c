// Placing a bid, or the same one on several days; amending or copying one.

import { changedFrom, get, patch, post, Problem, rehearse, unlessRefused } from "../core/api.js";
import { formatMoney, fromMillionths, toMillionths } from "../core/numbers.js";
import { nextRound, soldFrom } from "../core/schedule.js";
import { inMarket, isOwn, session } from "../core/session.js";
import { inTurns, loadChannels, upcoming } from "../core/supply.js";
import { DAY, HOUR, momentsAt, parseSpan, toSpan, toWall } from "../core/time.js";
import { explainWarning, groupNames, KINDS } from "../core/words.js";
import { formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { BadValue, checkField, choiceField, moneyField, textField } from "../ui/fields.js";
import { readFields, refusal, row, shownIf } from "../ui/form.js";
import { heading, notice, toast } from "../ui/parts.js";
import { durationField, timeField } from "../ui/time-fields.js";
import { freeTimeCard, strip } from "./free-time.js";
import { pricesCard, showsPrices } from "./prices.js";
import { requestFields, requestForm, requestOf } from "./request.js";

const MOST_DAYS = 31;
const EXAMPLES = { fixed: [[0, 10]], window: [[3, 8]], sliced: [[0.5, 2.5], [4, 5], [7, 9]] };

export async function bidFormPage(view) {
  const amended = view.params.get("amend");
  const source = amended ?? view.params.get("copy");
  const channels = await loadChannels(view.signal);
  const bid = source ? await get(`bids/${encodeURIComponent(source)}`) : { kind: "fixed" };
  const [start, end] = source ? parseSpan(bid) : await likelyPeriod(channels, view.signal);
  const isGrouped = Boolean(bid.package_id || bid.alternatives_id);

  const kinds = Object.entries(KINDS).map(([value, { name, about }]) => ({
    value,
    label: name,
    about,
    picture: strip(EXAMPLES[value], [0, 10], value),
  }));
  const kind = choiceField("kind", "Kind", kinds, { value: bid.kind, style: "across" });
  const duration = durationField("duration_s", "Duration", {
    value: bid.duration_s,
    hint: "The time that you need within the period.",
  });
  const days = textField("days", "Days in a row", {
    value: 1,
    parse: parseDays,
    attributes: { inputmode: "numeric" },
    hint: "The same hours on each day.",
  });
  const value = moneyField("value", "Value", { value: bid.value, hint: paymentRule() });
  const together = checkField("together", "All days or none", {
    value: true,
    hint: "They form a package. Otherwise each day wins or loses alone.",
  });
  together.hidden = true;
  const content = [
    !isOwn(bid) && foreignNotice(await get(`accounts/${bid.account_id}`), amended),
    isGrouped && groupNotice(bid, amended),
    kind,
    row(timeField("start", "From", { value: start }), timeField("end", "Until", { value: end })),
    shownIf(kind, (name) => name !== "fixed", duration),
    row(value, !amended && days),
    together,
    requestFields(
      bid,
      channels,
      checkField("keep_open", "Keep it open if it loses", {
        value: bid.keep_open,
        hint: "It then enters later rounds, until its period has passed.",
      }),
    ),
  ];

  async function store(bids) {
    if (amended) await patch(`bids/${bid.id}`, amendmentOf(bid, bids[0]));
    else if (bids.length === 1) await post("bids", inMarket(bids[0]));
    else await post("bids/batch", { bids: bids.map(inMarket) }).catch(asOneBid);
    location.assign("#/bids");
    return amended ? "Bid amended" : bids.length === 1 ? "Bid placed" : `Bids placed for ${bids.length} days`;
  }

  async function act(values) {
    const bids = bidsOf(values);
    const warnings = await warningsOf(bids);
    if (!warnings.length) return toast(`${await store(bids)}.`);
    formDialog("This bid may not win", {
      content: warnings.map((warning) => notice("warn", warning)),
      submit: amended ? "Amend it anyway" : "Place it anyway",
      cancelLabel: "Change it",
      act: async () => toast(`${await store(bids)}, with a warning. ${warnings[0]}`, "warn"),
    });
  }

  const typed = () => readFields(element).values;
  const wanted = (values) => ({ ...values, periods: periodsOf(values).filter(isPeriod) });
  const amount = ({ contiguous_hz, duration_s, start, end }) => ({
    hertz: contiguous_hz ?? (channels[0] && channels[0].high_hz - channels[0].low_hz),
    seconds: duration_s ?? end - start,
  });
  const element = requestForm({
    content,
    advice: [
      freeTimeCard(view, () => wanted(typed())),
      ...(showsPrices() ? [pricesCard(view, () => amount(typed()))] : []),
    ],
    submit: amended ? "Amend bid" : isGrouped ? "Place it alone" : "Place bid",
    act,
  });
  element.addEventListener("input", () => {
    const values = typed();
    together.hidden = !(values.days > 1);
    value.note.textContent = values.days > 1
      ? `For each day${totalOf(values)}. ${paymentRule()}`
      : paymentRule();
  });
  const about = amended
    ? "An amended bid counts as newly placed."
    : `A bid is sealed, and wins all of its time or none. ${nextRound()}`;
  return [heading(amended ? "Amend a bid" : "Place a bid", about), element];
}

/** Each round has its own pricing, and only that of the scheduled ones is known beforehand. */
function paymentRule() {
  const pricing = session.market.schedule?.pricing;
  if (!pricing) {
    return "If you win, you pay exactly this, unless the operator chooses a rule that charges less.";
  }
  return pricing === "pay-as-bid"
    ? "If you win, you pay exactly this."
    : "If you win, you pay at most this. Scheduled rounds may charge less.";
}

const totalOf = ({ value, days }) =>
  value ? `, so ${formatMoney(fromMillionths(toMillionths(value) * BigInt(days)))} in all` : "";

function parseDays(text) {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MOST_DAYS) return Number(text);
  throw new BadValue(`Write a whole number from 1 to ${MOST_DAYS}.`);
}

const isPeriod = ([start, end]) => end > start;

/** Each day has the same hours on the clock. A time that a clock change skips or repeats is left undefined. */
function periodsOf({ start, end, days = 1 }) {
  if (!isPeriod([start, end])) return [];
  function later(time, day) {
    const moments = day ? momentsAt(toWall(time) + day * DAY) : [time];
    return moments.length === 1 ? moments[0] : undefined;
  }
  return Array.from({ length: days }, (_, day) => [later(start, day), later(end, day)]);
}

function bidsOf(values) {
  const { kind, value, keep_open, start, end, days = 1, duration_s = null } = values;
  if (end <= start) throw refusal("end", "This must be later than the start.");
  if (duration_s > end - start) {
    throw refusal("duration_s", "This is longer than the period. Shorten it, or widen the period.");
  }
  if (days > 1 && toWall(end) - toWall(start) > DAY) {
    throw refusal("end", "Give the end of the first day's hours, at most a day after the start.");
  }
  const periods = periodsOf(values);
  if (!periods.every(isPeriod)) {
    throw refusal(
      "days",
      "On one of these days the clocks skip or repeat a time that you gave. Bid for that day alone.",
    );
  }
  const terms = { kind, value, keep_open, duration_s, ...requestOf(values) };
  if (days === 1) return [{ ...terms, ...toSpan(periods[0]) }];
  const all_of = values.together ? `${days} days` : null;
  return periods.map((period, n) => ({
    ...terms,
    ...toSpan(period),
    all_of,
    ref: terms.ref && `${terms.ref}, day ${n + 1}`,
  }));
}

/**
 * A bid keeps a site or a transmitter that its market no longer takes, but cannot be given one. So they are
 * sent only if the form has their fields, and they were changed.
 */
function amendmentOf(bid, { site, transmitter, ...terms }) {
  const { conflict_list, propagation } = session.market;
  return {
    ...terms,
    ...changedFrom(bid, { ...(conflict_list && { site }), ...(propagation && { transmitter }) }),
  };
}

/** A bid that the check refuses has no warnings: placing it will say what is wrong, beside the field. */
async function warningsOf(bids) {
  const check = ({ all_of: _, ...bid }) =>
    unlessRefused(rehearse("bids/check", inMarket(bid)), 422, { warnings: [] });
  const checked = await inTurns(bids, check);
  const daysOf = Map.groupBy(
    checked.flatMap(({ warnings }, n) =>
      warnings.map((warning) => ({ text: explainWarning(warning), day: n + 1 }))
    ),
    ({ text }) => text,
  );
  return [...daysOf].map(([text, days]) =>
    days.length === bids.length
      ? text
      : `Day${days.length > 1 ? "s" : ""} ${days.map(({ day }) => day).join(", ")}: ${text}`
  );
}

/** The days differ only in their times, so the faults of the first that has any stand for them all. */
function asOneBid(error) {
  const errors = error.errors?.filter(({ index }) => index === error.errors[0].index);
  if (!errors?.length) throw error;
  throw new Problem({
    ...error,
    detail: error.message,
    errors: errors.map((one) => ({ ...one, field: one.field.replace(/^bids\[\d+\]\.?/, "") })),
  });
}

const foreignNotice = ({ name }, amended) =>
  amended
    ? notice("warn", h("b", {}, `This bid belongs to ${name}. `), "That account pays if it wins.")
    : notice(
      "warn",
      h("b", {}, `This copy will be your own bid, not one of ${name}. `),
      "Your account pays if it wins.",
    );

/** A group is made by one request, so this form can keep a bid in its group but cannot copy it into one. */
function groupNotice(bid, amended) {
  const group = groupNames(bid);
  if (amended) {
    const rest = bid.package_id ? " The rest of its package counts as newly placed too." : "";
    return notice(
      "info",
      `This bid stays in its ${group}.${rest} Keeping it open holds for the whole group.`,
    );
  }
  return notice(
    "warn",
    h("b", {}, `This copy leaves its ${group}. `),
    "It will win or lose without the others. To bid for a group again, give several days here, or upload its bids together in a sheet.",
  );
}

/** A few hours from the first time that the next round can sell, to save typing. */
async function likelyPeriod(channels, signal) {
  const nextHour = (Math.floor(soldFrom() / HOUR) + 1) * HOUR;
  const offers = (await inTurns(channels, (channel) => upcoming(channel, signal))).flat();
  const [first] = offers.filter(([, end]) => end > nextHour).sort((a, b) => a[0] - b[0]);
  const start = Math.max(nextHour, first?.[0] ?? 0);
  return [start, Math.min(start + 4 * HOUR, first?.[1] ?? Infinity)];
}
