// Buying time at a posted price, or more of it for a lease. A dry run names the price before anything is bought.

import { post, rehearse } from "../core/api.js";
import { formatBand, formatMoney } from "../core/numbers.js";
import { inMarket, session } from "../core/session.js";
import { loadChannels } from "../core/supply.js";
import { formatDuration, formatMoment, HOUR, now, parseSpan, toRfc3339 } from "../core/time.js";
import { channelNames, leaseName } from "../core/words.js";
import { formDialog, lastStep, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { choiceField } from "../ui/fields.js";
import { form, readFields, row, shownIf } from "../ui/form.js";
import { card, empty, facts, heading, linkButton } from "../ui/parts.js";
import { durationField, timeField } from "../ui/time-fields.js";
import { slotLines } from "../ui/tip.js";
import { freeTimeCard } from "./free-time.js";
import { requestFields, requestForm, requestOf } from "./request.js";

const ANY_PRICE = "1000000000"; // the most that the API takes

/** The form that accepts a quote. Its price is sent as the limit, so a rise meanwhile buys nothing. */
async function quoteStep(path, body, bought) {
  const quote = await rehearse(path, { ...body, value: ANY_PRICE, dry_run: true });
  const price = formatMoney(quote.price, quote.currency);
  return {
    content: [
      facts([
        ["Channel", `${channelNames(quote)}, ${formatBand(quote)}`],
        ["Time", slotLines(quote.slots.map(parseSpan), 5)],
        ["Price", h("b", {}, price)],
      ]),
      h("small", {}, "You are charged at once. Time that you give back is not refunded."),
    ],
    submit: `Buy for ${price}`,
    act: async () => bought(await post(path, { ...body, value: quote.price })),
  };
}

export async function buyPage(view) {
  const channels = (await loadChannels(view.signal)).filter((channel) =>
    channel.instant_price_per_hour !== null
  );
  const reach = formatDuration(session.market.instant_horizon_s);
  const top = heading(
    "Buy now",
    `Free time at a posted price is yours at once, with no round. It must end within ${reach}.`,
  );
  if (!channels.length) {
    return [
      top,
      card(
        null,
        empty(
          "No channel has a posted price",
          "Time in this market is sold in rounds.",
          linkButton("Place a bid", "#/bid"),
        ),
      ),
    ];
  }
  const when = choiceField("when", "Start", [{ value: "now", label: "Now" }, {
    value: "later",
    label: "Later",
  }], { value: "now", style: "across" });
  const from = timeField("start", "From", { value: Math.ceil(now() / HOUR) * HOUR });

  function wanted() {
    const { start = now(), duration_s, ...values } = readFields(element).values;
    return { ...values, kind: "fixed", periods: duration_s ? [[start, start + duration_s]] : [] };
  }

  function bought(lease) {
    location.assign("#/leases");
    return `Bought ${channelNames(lease)} for ${formatMoney(lease.price)}.`;
  }

  async function act(values) {
    const { start, duration_s } = values;
    const body = inMarket({
      kind: "fixed",
      start: start && toRfc3339(start),
      duration_s,
      ...requestOf(values),
    });
    formDialog("Buy this time?", await quoteStep("purchases", body, bought));
  }

  const element = requestForm({
    content: [
      when,
      row(shownIf(when, (value) => value === "later", from), durationField("duration_s", "Duration")),
      requestFields({}, channels),
    ],
    advice: [freeTimeCard(view, wanted, { buying: true })],
    submit: "See the price",
    act,
  });
  return [top, element];
}

export function extendDialog(lease) {
  const dialog = openDialog(`Extend ${leaseName(lease)}`);
  const bought = ({ slots }) => `Extended until ${formatMoment(slots.at(-1).end)}.`;
  const choosing = form({
    content: [
      h(
        "p",
        {},
        `It ends on ${
          formatMoment(lease.slots.at(-1).end)
        }. The time after that can be bought if it is free and has a posted price.`,
      ),
      durationField("duration_s", "Extend by"),
    ],
    submit: "See the price",
    cancel: dialog.close,
    async act(body) {
      const step = await quoteStep(`leases/${lease.id}/extend`, body, bought);
      dialog.show(lastStep(dialog, { ...step, cancel: () => dialog.show(choosing), cancelLabel: "Back" }));
    },
  });
  dialog.show(choosing);
}
