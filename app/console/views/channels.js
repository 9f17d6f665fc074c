import { formatPower } from "../core/interference.js";
import { totalLength } from "../core/intervals.js";
import { counted, formatBand, formatMoney } from "../core/numbers.js";
import { actsAs, canChange, hasRole } from "../core/session.js";
import { inTurns, loadChannels, upcoming } from "../core/supply.js";
import { formatDuration, formatSpan, MINUTE, parseSpan } from "../core/time.js";
import { h } from "../ui/dom.js";
import {
  button,
  buttonGroup,
  changeButton,
  changeLink,
  empty,
  heading,
  panel,
  toolbar,
  twoLines,
} from "../ui/parts.js";
import { actionsColumn, pagedTable, pageOf } from "../ui/table.js";
import {
  band,
  changeBandDialog,
  changeDialog,
  offerDialog,
  oneChannel,
  publishDialog,
  retireDialog,
} from "./channel-forms.js";
import { reclaimDialog } from "./reclaim.js";
import { uploadDialog } from "./upload.js";

const perHour = (price) => (price === null ? "–" : twoLines(formatMoney(price), "an hour"));

const RESERVE = ["Reserve price", (channel) => perHour(channel.reserve_per_hour), "number"];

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
      changeButton("Publish your first channel", publishDialog),
    )
    : empty(
      "No channels yet",
      "No licence holder offers spectrum in this market. Choose another market above, or look again later.",
    );

export function channelsPage(view) {
  const manages = actsAs("primary") && canChange();
  let whole = null;
  const bandTools = toolbar(
    buttonGroup(
      "Whole band",
      button("Offer", () => offerDialog(whole)),
      button("Change prices", () => changeBandDialog(whole)),
      button("Reclaim", () => reclaimDialog(whole)),
    ),
  );
  bandTools.hidden = true;

  // The API lists by age. People look for a channel by frequency, so pages are cut here.
  async function load(wanted) {
    const all = await loadChannels(view.signal);
    const page = pageOf(all, wanted);
    page.items = await inTurns(
      page.items,
      async (channel) => ({ ...channel, ahead: await upcoming(channel) }),
    );
    whole = band(all, page.items[0]?.ahead);
    bandTools.hidden = all.length < 2;
    return page;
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
        "name",
      ],
      RESERVE,
      ["Posted price", (channel) => perHour(channel.instant_price_per_hour), "number"],
      manages &&
      actionsColumn((channel) => [
        button("Offer time", () => offerDialog(oneChannel(channel)), "small"),
        button("Reclaim", () => reclaimDialog(oneChannel(channel)), "small"),
        button("Edit", () => changeDialog(channel), "small"),
        button("Retire", () => retireDialog(channel), "small"),
      ]),
    ],
    whenEmpty: noChannels,
  });
  const actions = actsAs("primary")
    ? [
      changeButton("Upload a sheet", () => uploadDialog(SHEET)),
      changeButton("Publish channels", publishDialog, "primary"),
    ]
    : [changeLink("Buy now", "#/buy"), changeLink("Place a bid", "#/bid", "primary")];
  const about = hasRole("primary")
    ? "Your spectrum, and when it is for lease. You can always take time back."
    : "The spectrum on offer in this market.";
  return [heading("Channels", about, actions), panel(manages && bandTools, channels)];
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
