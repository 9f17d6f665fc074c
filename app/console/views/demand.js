// How a licence holder's channels fared in a period.

import { list } from "../core/api.js";
import { formatBand, formatCount, formatMoney, formatPercent, sumMoney } from "../core/numbers.js";
import { inMarket } from "../core/session.js";
import { formatDuration } from "../core/time.js";
import { fill, h } from "../ui/dom.js";
import { empty, figures, heading, panel, toolbar, twoLines } from "../ui/parts.js";
import { periodPicker } from "../ui/period.js";
import { pagedTable, pageOf } from "../ui/table.js";
import { strip } from "./free-time.js";

const share = (sold, offered) => (offered ? formatPercent(sold / offered) : "–");

const COLUMNS = [
  ["Channel", (one) => twoLines(h("b", {}, one.channel), [formatBand(one), one.retired_at && ", retired"])],
  ["Offered", (one) => formatDuration(one.offered_s), "number"],
  [
    "Sold",
    ({ sold_s, offered_s }) =>
      h(
        "div",
        {},
        formatDuration(sold_s),
        offered_s > 0 && ` (${share(sold_s, offered_s)})`,
        strip([[0, sold_s]], [0, Math.max(offered_s, sold_s, 1)], "fixed"),
      ),
    "wide",
  ],
  [
    "Bids lost to the reserve price",
    (
      { lost_to_reserve: lost },
    ) => (lost === null ? h("span", { class: "muted" }, "Too few to show") : formatCount(lost)),
    "number",
  ],
  ["Earnings", (one) => formatMoney(one.earnings), "number"],
];

export function demandPage(view) {
  const period = periodPicker(
    ["around", "last", "this", "next", "days"],
    view.params,
    () => channels.restart(),
  );
  const totals = h("div", { class: "fields" });

  async function load(wanted) {
    const all = await list("figures/channels", inMarket(period.read()), { signal: view.signal });
    const [offered, sold] = ["offered_s", "sold_s"].map((name) =>
      all.reduce((sum, one) => sum + one[name], 0)
    );
    fill(
      totals,
      all.length > 0 &&
        figures([
          ["Time offered", formatDuration(offered)],
          ["Time sold", formatDuration(sold)],
          ["Share sold", share(sold, offered)],
          ["Earnings", formatMoney(sumMoney(all.map(({ earnings }) => earnings)))],
        ]),
    );
    return pageOf(all.sort((a, b) => a.low_hz - b.low_hz), wanted);
  }

  const channels = pagedTable(view, {
    label: "Demand by channel",
    load,
    columns: COLUMNS,
    whenEmpty: () => empty("No channels yet", "Once a channel is published, this page shows how it sells."),
  });
  const note =
    "Earnings count in the time that was leased; the statement dates them by the sale. Bids are sealed, so " +
    "those that lost only to a reserve price are counted for finished days, and only from five bids of three bidders.";
  return [
    heading(
      "Demand",
      "How much of each channel's time was sold, what it earned, and how many bids its price turned away.",
    ),
    totals,
    panel(toolbar(period), channels, h("footer", {}, h("small", {}, note))),
  ];
}
