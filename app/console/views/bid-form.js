// Placing a bid, or amending or copying one.

import { get, patch, post } from "../core/api.js";
import { formatTransmitter, hasList } from "../core/interference.js";
import { inMarket, session } from "../core/session.js";
import { loadChannels, upcoming, inTurns } from "../core/supply.js";
import { HOUR, now, parseSpan, toSpan } from "../core/time.js";
import { groupNames, KINDS } from "../core/words.js";
import { h } from "../ui/dom.js";
import {
  checkField,
  choiceField,
  field,
  frequencyField,
  moneyField,
  placeField,
  textField,
} from "../ui/fields.js";
import { form, more, readFields, refusal, row } from "../ui/form.js";
import { card, heading, notice, toast } from "../ui/parts.js";
import { durationField, timeField } from "../ui/time-fields.js";
import { nextRound } from "./bids.js";
import { freeTimePanel, strip } from "./free-time.js";

const EXAMPLES = {
  fixed: [[0, 10]],
  window: [[3, 8]],
  sliced: [
    [0.5, 2.5],
    [4, 5],
    [7, 9],
  ],
};

const KEPT = ["transmitter", "site"];

export async function bidFormPage(view) {
  const amended = view.params.get("amend");
  const source = amended ?? view.params.get("copy");
  const channels = await loadChannels(view.signal);
  const bid = source ? await get(`bids/${encodeURIComponent(source)}`) : { kind: "fixed" };
  const [start, end] = source ? parseSpan(bid) : await likelyPeriod(channels, view.signal);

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
  const { propagation, interference_radius_m: radius } = session.market;
  const sharesByDistance = !hasList() && (radius || (propagation && bid.transmitter));
  const isGrouped = Boolean(bid.package_id || bid.alternatives_id);
  const content = [
    isGrouped && groupNotice(bid, amended),
    kind,
    row(timeField("start", "From", { value: start }), timeField("end", "Until", { value: end })),
    row(
      moneyField("value", "Value", { value: bid.value, hint: "The most that you will pay for all of it." }),
      duration,
    ),
    row(
      placeField("location", "Location", {
        value: bid.location,
        optional: true,
        hint: sharesByDistance
          ? "With one, you can share a channel with distant users."
          : "Needed for channels with a licence area.",
      }),
      textField("ref", "Label", { value: bid.ref, optional: true, hint: "Your own name for this bid." }),
    ),
    keptFields(bid),
    conditions(bid, channels),
  ];

  async function act(values) {
    const body = bodyOf(withKept(values, bid));
    if (amended) for (const name of KEPT) if (body[name]) delete body[name];
    await (amended ? patch(`bids/${bid.id}`, body) : post("bids", inMarket(body)));
    toast(amended ? "Bid amended." : "Bid placed.");
    toBids();
  }

  const toBids = () => location.assign("#/bids");
  const aliases = { "tuning_range.high_hz": "high_hz", "tuning_range.low_hz": "low_hz" };
  const element = form({
    content,
    submit: amended ? "Amend bid" : isGrouped ? "Place it alone" : "Place bid",
    act,
    cancel: toBids,
    aliases,
  });
  const showDuration = () => (duration.hidden = kind.read() === "fixed");
  showDuration();
  const free = freeTimePanel(view, () => withKept(readFields(element).values, bid));
  element.addEventListener("input", () => {
    showDuration();
    free.update();
  });
  const about = amended
    ? "An amended bid counts as newly placed."
    : `A bid is sealed, and wins all of its time or none. ${nextRound()}`;
  return [
    heading(amended ? "Amend a bid" : "Place a bid", about),
    h("div", { class: "split" }, card(null, element), card("What is free", free.element)),
  ];
}

/** A group is made by one request, so this form can keep a bid in its group but cannot copy it into one. */
function groupNotice(bid, amended) {
  const group = groupNames(bid);
  if (amended) {
    const rest = bid.package_id ? " The rest of its package counts as newly placed too." : "";
    const kept = `This bid stays in its ${group}.${rest} Keeping it open holds for the whole group.`;
    return notice("info", kept);
  }
  return notice(
    "warn",
    h("b", {}, `This copy leaves its ${group}. `),
    "It will win or lose on its own, whatever becomes of the others. " +
      "To bid for the group again, upload its bids together in a sheet.",
  );
}

/** A bid's transmitter and site cannot be changed here, only kept or removed. */
function keptFields({ transmitter, site }) {
  return [
    transmitter &&
      checkField("transmitter", `Keep its transmitter: ${formatTransmitter(transmitter)}`, {
        value: true,
        hint: "Without it the bid has no radius of its own, and cannot use a channel that limits power.",
      }),
    site &&
      checkField("site", `Keep its site: ${site}`, {
        value: true,
        hint: "Under a conflict list, a bid with no site shares a channel with nobody.",
      }),
  ];
}

const withKept = (values, bid) => ({
  ...values,
  ...Object.fromEntries(KEPT.map((name) => [name, values[name] ? bid[name] : null])),
});

function conditions(bid, channels) {
  const named = h(
    "select",
    { multiple: true, size: Math.min(5, channels.length + 1) },
    channels.map(({ name }) => h("option", { value: name, selected: bid.channels?.includes(name) }, name)),
  );
  const readNamed = () =>
    named.selectedOptions.length ? [...named.selectedOptions].map((option) => option.value) : null;
  return more(
    "Conditions",
    [
      row(
        frequencyField("low_hz", "Radio tunes from", { value: bid.tuning_range?.low_hz, optional: true }),
        frequencyField("high_hz", "Radio tunes up to", { value: bid.tuning_range?.high_hz, optional: true }),
      ),
      row(
        frequencyField("min_bandwidth_hz", "Least bandwidth", {
          value: bid.min_bandwidth_hz,
          optional: true,
        }),
        field("channels", "Only these channels", named, readNamed, { optional: true }),
      ),
      frequencyField("contiguous_hz", "Width in one piece", {
        value: bid.contiguous_hz,
        optional: true,
        hint: "Served on adjacent channels, all at once. Leave it empty to bid for one channel.",
      }),
      checkField("keep_open", "Keep it open if it loses", {
        value: bid.keep_open,
        hint: "It then enters later rounds, until its period has passed.",
      }),
    ],
    Boolean(bid.tuning_range || bid.min_bandwidth_hz || bid.channels || bid.contiguous_hz || bid.keep_open),
  );
}

function bodyOf({ start, end, low_hz, high_hz, duration_s = null, ...rest }) {
  if ((low_hz === null) !== (high_hz === null)) {
    throw refusal(low_hz === null ? "low_hz" : "high_hz", "Give both ends of the range, or neither.");
  }
  if (end <= start) throw refusal("end", "This must be later than the start.");
  if (duration_s > end - start)
    throw refusal("duration_s", "This is longer than the period. Shorten it, or widen the period.");
  return {
    ...rest,
    ...toSpan([start, end]),
    duration_s,
    tuning_range: low_hz === null ? null : { low_hz, high_hz },
  };
}

/** A few hours from the first time on offer, to save typing. */
async function likelyPeriod(channels, signal) {
  const nextHour = Math.ceil(now() / HOUR) * HOUR;
  const offers = (await inTurns(channels, (channel) => upcoming(channel, signal))).flat();
  const [first] = offers.filter(([, end]) => end > nextHour).sort((a, b) => a[0] - b[0]);
  const start = Math.max(nextHour, first?.[0] ?? 0);
  return [start, Math.min(start + 4 * HOUR, first?.[1] ?? Infinity)];
}
