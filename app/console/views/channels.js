import { formatPower } from "../core/interference.js";
import { totalLength } from "../core/intervals.js";
import { counted, formatBand, formatMoney } from "../core/numbers.js";
import { actsAs, hasRole } from "../core/session.js";
import { inTurns, loadChannels, upcoming } from "../core/supply.js";
import { formatDuration, formatSpan, MINUTE, parseSpan } from "../core/time.js";
import { h } from "../ui/dom.js";
import { button, empty, heading, linkButton, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { changeDialog, offerDialog, publishDialog } from "./channel-forms.js";
import { reclaimDialog } from "./reclaim.js";
import { uploadDialog } from "./upload.js";

const RESERVE = ["Reserve an hour", (channel) => formatMoney(channel.reserve_per_hour), "number"];

const powerLimit = ({ max_eirp_dbm: most }) => most !== null && `Up to ${formatPower(most)}`;

const SHEET = {
  path: "channels/import",
  noun: "channel",
  verb: "Import",
  titles: "name, low_hz, high_hz, reserve_per_hour, start, end",
  columns: [
    [
      "Channel",
      (channel) =>
        twoLines(`${channel.name}${channel.new ? " (new)" : ""}`, [
          formatBand(channel),
          h("div", {}, powerLimit(channel)),
        ]),
    ],
    RESERVE,
    [
      "Time to add",
      ({ intervals, availability: [first] }) =>
        twoLines(counted(intervals, "interval"), first && `First: ${formatSpan(parseSpan(first))}`),
    ],
  ],
};

export const noChannels = () =>
  actsAs("primary")
    ? empty(
        "No channels yet",
        "Publish a channel with the time when it is idle, and bidders can bid for it.",
        button("Publish your first channel", publishDialog),
      )
    : empty(
        "No channels yet",
        "No licence holder offers spectrum in this market. Choose another market above, or look again later.",
      );

export function channelsPage(view) {
  // The API lists by age. People look for a channel by frequency, so pages are cut here.
  async function load({ cursor, limit }) {
    const [all, from] = [await loadChannels(view.signal), cursor ?? 0];
    const items = await inTurns(all.slice(from, from + limit), async (channel) => ({
      ...channel,
      ahead: await upcoming(channel),
    }));
    return { items, next_cursor: from + limit < all.length ? from + limit : null };
  }
  const channels = pagedTable(view, {
    label: "Channels",
    load,
    columns: [
      ["Channel", (channel) => twoLines(h("b", {}, channel.name), formatBand(channel))],
      ["Next on offer", onOffer],
      [
        "Serves",
        (channel) =>
          twoLines(
            channel.area ? h("a", { href: `#/map?channel=${channel.id}` }, "Its licence area") : "Any place",
            powerLimit(channel),
          ),
      ],
      RESERVE,
      actsAs("primary") &&
        actionsColumn((channel) => [
          button("Offer time", () => offerDialog(channel), "small"),
          button("Reclaim", () => reclaimDialog(channel), "small"),
          button("Edit", () => changeDialog(channel), "small"),
        ]),
    ],
    whenEmpty: noChannels,
  });
  const actions = actsAs("primary")
    ? [
        button("Upload a sheet", () => uploadDialog(SHEET)),
        button("Publish a channel", publishDialog, "primary"),
      ]
    : linkButton("Place a bid", "#/bid", "primary");
  const about = hasRole("primary")
    ? "Your spectrum, and when it is for lease. You can always take time back."
    : "The spectrum on offer in this market.";
  return [heading("Channels", about, actions), h("section", { class: "card flush" }, channels)];
}

function onOffer({ ahead }) {
  if (!ahead.length) return h("span", { class: "muted" }, "No time to come");
  const toMinute = (seconds) => Math.floor(seconds / MINUTE) * MINUTE;
  const total = `${formatDuration(toMinute(totalLength(ahead)))} in ${counted(ahead.length, "interval")}`;
  return twoLines(
    formatSpan([toMinute(ahead[0][0]), ahead[0][1]]),
    ahead.length < 1000 ? total : `At least ${total}`,
  );
}
