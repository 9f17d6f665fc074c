// Beside a bid or a purchase: the free time of each channel or block, and whether it would fit there.

import { list, unlessRefused } from "../core/api.js";
import { asQuery, hasList } from "../core/interference.js";
import { clip, totalLength } from "../core/intervals.js";
import { costOf, counted, formatBand, formatMoney, fromMillionths, toMillionths } from "../core/numbers.js";
import { soldFrom } from "../core/schedule.js";
import { inMarket, session } from "../core/session.js";
import { formatDuration, formatSpan, MINUTE, now, parseSpan, toSpan } from "../core/time.js";
import { channelNames } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { badge, card, empty, loading } from "../ui/parts.js";
import { whereSoFar } from "./where.js";

const MOST_SHOWN = 8;

/** A bar that stands for `period`, with the intervals marked on it. */
export function strip(intervals, period, style) {
  const [start, end] = period;
  const share = (seconds) => `${(100 * seconds) / (end - start)}%`;
  return h(
    "span",
    { class: "strip", "aria-hidden": "true" },
    intervals.map(([from, to]) =>
      h("i", { class: style, style: { left: share(from - start), width: share(to - from) } })
    ),
  );
}

/** `read` gives the form's values, with `periods`: the window of each day that is wanted. */
export function freeTimeCard(view, read, { buying = false } = {}) {
  const body = h("div", { class: "free-time" }, loading());
  let typing = null;

  async function load() {
    const values = read();
    const span = [values.periods[0]?.[0], values.periods.at(-1)?.[1]];
    if (!(span[1] > now())) {
      return fill(body, empty("Choose a period", "Give a start and a later end, in time to come."));
    }
    const wanted = { ...values, ...whereSoFar(values), span, buying };
    const { low_hz, high_hz, min_bandwidth_hz, contiguous_hz } = wanted;
    const query = inMarket({
      ...toSpan(span),
      ...asQuery(wanted),
      low_hz,
      high_hz,
      min_bandwidth_hz,
      contiguous_hz,
    });
    // If the query is refused, the form will say what is wrong, beside the field.
    const found = await unlessRefused(list("availability", query, { signal: view.signal }), 422, []);
    const isListed = ({ channels }) => channels.every((name) => wanted.channels?.includes(name) ?? true);
    const isOnSale = (one) => !buying || one.instant_price_per_hour !== null;
    fill(body, describe(found.filter(isListed).filter(isOnSale), wanted));
  }
  const reload = view.watch(load, { poll: true });

  function update() {
    clearTimeout(typing);
    typing = setTimeout(reload, 250);
  }
  return Object.assign(card("What is free", body), { update });
}

function describe(channels, wanted) {
  if (!channels.length) {
    return empty(
      `No ${wanted.contiguous_hz ? "run of adjacent channels" : "channel"} can serve this`,
      "A channel with a licence area needs a location inside it. " +
        (session.market.propagation ? "One that limits power needs a transmitter within the limit. " : "") +
        `Check the ${wanted.site ? "site, the " : ""}location, the width and the conditions.`,
    );
  }
  const judged = channels.map((channel) => judge(channel, wanted)).sort((a, b) =>
    b.days - a.days || a.channel.low_hz - b.channel.low_hz
  );
  const entry = ({ channel, free, verdict, price }) =>
    h(
      "li",
      {},
      h(
        "div",
        {},
        h("span", {}, h("b", {}, channelNames(channel)), " ", h("small", {}, formatBand(channel))),
        badge(verdict),
      ),
      strip(free, wanted.span, "free"),
      h("small", {}, `${formatDuration(toMinutes(totalLength(free)))} free · ${price}`),
    );
  const others = judged.length - MOST_SHOWN;
  return [
    h("p", { class: "muted" }, formatSpan(wanted.span.map(toMinutes))),
    h("ul", {}, judged.slice(0, MOST_SHOWN).map(entry)),
    others > 0 &&
    h("small", {}, `And ${counted(others, wanted.contiguous_hz ? "more block" : "more channel")}.`),
    drawbacks(wanted).map((text) => h("small", {}, text)),
    !wanted.buying && h("small", {}, "Open bids are sealed, so others may want the same time."),
  ];
}

const toMinutes = (seconds) => Math.round(seconds / MINUTE) * MINUTE;

/** What the bid loses by leaving things unsaid. */
function drawbacks({ location, transmitter, site }) {
  const { propagation, interference_radius_m: radius } = session.market;
  const inTheWay = (always) => (always && !hasList() ? "every lease is in your way and " : "");
  return [
    hasList() && !site && "With no site, every lease is in your way.",
    !location && `With no location, ${inTheWay(true)}channels with a licence area are left out.`,
    propagation &&
    !transmitter &&
    `With no transmitter, ${inTheWay(!radius)}channels that limit power are left out.`,
  ].filter(Boolean);
}

/** `days` is the number of the periods in which it would fit, in time that can still be sold. */
function judge(channel, { periods, kind, duration_s, value, buying }) {
  const offered = channel.free.map(parseSpan);
  // "Now" has moved on since a purchase's period was worked out, and the broker's differs a little from ours.
  const slack = buying && periods[0][0] <= now() ? MINUTE : 0;
  const lengthOf = ([start, end]) => duration_s ?? end - start;
  function daysIn(from, until) {
    return periods.filter((period) => {
      const free = clip(offered, Math.max(period[0], from), Math.min(period[1], until));
      const lengths = kind === "sliced" ? [totalLength(free)] : free.map(([start, end]) => end - start);
      return lengths.some((length) => length + slack >= lengthOf(period));
    }).length;
  }
  const days = buying ? daysIn(0, now() + session.market.instant_horizon_s) : daysIn(soldFrom(), Infinity);
  const cost = costOf(
    buying ? channel.instant_price_per_hour : channel.reserve_per_hour,
    lengthOf(periods[0]),
  );

  function verdict() {
    if (days < daysIn(0, Infinity)) return [buying ? "Too far ahead" : "Before the next round", "warn"];
    if (!days) return ["No room", "plain"];
    if (value && toMillionths(value) < cost) return ["Below the reserve price", "warn"];
    return days < periods.length ? [`Fits ${days} of ${periods.length} days`, "warn"] : ["Fits", "good"];
  }
  const amount = formatMoney(fromMillionths(cost));
  const least = cost ? `bid at least ${amount}${periods.length > 1 ? " a day" : ""}` : "no reserve price";
  const free = periods.flatMap(([start, end]) => clip(offered, start, end));
  return { channel, free, days, verdict: verdict(), price: buying ? amount : least };
}
