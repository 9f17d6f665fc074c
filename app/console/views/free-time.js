// Beside the bid form: the free time of each channel or block, and whether the bid would fit there.

import { list } from "../core/api.js";
import { asQuery, hasList } from "../core/interference.js";
import { totalLength } from "../core/intervals.js";
import { counted, formatBand, formatMoney, fromMillionths, toMillionths } from "../core/numbers.js";
import { inMarket, session } from "../core/session.js";
import { formatDuration, formatSpan, HOUR, now, parseSpan, toSpan } from "../core/time.js";
import { channelNames } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { badge, empty, loading } from "../ui/parts.js";

const MOST_SHOWN = 12;

/** A bar that stands for `period`, with the intervals marked on it. */
export function strip(intervals, [start, end], style) {
  const share = (seconds) => `${(100 * seconds) / (end - start)}%`;
  return h(
    "span",
    { class: "strip", "aria-hidden": "true" },
    intervals.map(([from, to]) =>
      h("i", { class: style, style: { left: share(from - start), width: share(to - from) } }),
    ),
  );
}

export function freeTimePanel(view, readBid) {
  const element = h("div", { class: "free-time" }, loading());
  let typing = null;

  const reload = view.watch(
    async () => {
      const bid = readBid();
      if (!(bid.end > bid.start && bid.end > now())) {
        return fill(element, empty("Choose a period", "Give a start and a later end, in time to come."));
      }
      const { low_hz, high_hz, min_bandwidth_hz, contiguous_hz } = bid;
      const query = inMarket({
        ...toSpan([bid.start, bid.end]),
        ...asQuery(bid),
        low_hz,
        high_hz,
        min_bandwidth_hz,
        contiguous_hz,
      });
      const found = await list("availability", query, { signal: view.signal }).catch((error) => {
        if (error.status !== 422) throw error;
        return []; // the form will say what is wrong, beside the field
      });
      fill(
        element,
        describe(
          found.filter(({ channels }) => channels.every((name) => bid.channels?.includes(name) ?? true)),
          bid,
        ),
      );
    },
    { poll: true },
  );

  function update() {
    clearTimeout(typing);
    typing = setTimeout(reload, 250);
  }
  return { element, update };
}

function describe(channels, bid) {
  if (!channels.length) {
    return empty(
      `No ${bid.contiguous_hz ? "run of adjacent channels" : "channel"} can serve this bid`,
      "A channel with a licence area needs a location inside it. " +
        (session.market.propagation ? "One that limits power needs a transmitter within the limit. " : "") +
        `Check the ${bid.site ? "site, the " : ""}location and the conditions.`,
    );
  }
  const judged = channels
    .map((channel) => judge(channel, bid))
    .sort((a, b) => b.fits - a.fits || a.channel.low_hz - b.channel.low_hz);
  return [
    h("p", { class: "muted" }, formatSpan([bid.start, bid.end])),
    h(
      "ul",
      {},
      judged
        .slice(0, MOST_SHOWN)
        .map(({ channel, free, verdict, reserve }) =>
          h(
            "li",
            {},
            h(
              "div",
              {},
              h("span", {}, h("b", {}, channelNames(channel)), " ", h("small", {}, formatBand(channel))),
              badge(verdict),
            ),
            strip(free, [bid.start, bid.end], "free"),
            h(
              "small",
              {},
              `${formatDuration(totalLength(free))} free · ${reserve ? `bid at least ${formatMoney(fromMillionths(reserve))}` : "no reserve price"}`,
            ),
          ),
        ),
    ),
    judged.length > MOST_SHOWN &&
      h("small", {}, `And ${counted(judged.length - MOST_SHOWN, bid.contiguous_hz ? "more block" : "more channel")}.`),
    drawbacks(bid).map((text) => h("small", {}, text)),
    h("small", {}, "Open bids are sealed, so others may want the same time."),
  ];
}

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

function judge(channel, bid) {
  const free = channel.free.map(parseSpan);
  const wanted = bid.duration_s ?? bid.end - bid.start;
  const fits =
    bid.kind === "sliced" ? totalLength(free) >= wanted : free.some(([start, end]) => end - start >= wanted);
  const reserve = (toMillionths(channel.reserve_per_hour) * BigInt(wanted) + BigInt(HOUR - 1)) / BigInt(HOUR);
  const tooLow = bid.value !== undefined && toMillionths(bid.value) < reserve;
  const verdict = !fits ? ["No room", "plain"] : tooLow ? ["Below reserve", "warn"] : ["Fits", "good"];
  return { channel, free, fits, reserve, verdict };
}
