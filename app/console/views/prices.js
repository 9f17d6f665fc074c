// What the winners of past rounds paid, where the market publishes it.

import { get } from "../core/api.js";
import { costOf, formatMoney, formatWidth, fromMillionths } from "../core/numbers.js";
import { hasRole, inMarket, session } from "../core/session.js";
import { DAY, formatDate, formatDuration, HOUR, offsetAt, parseSpan } from "../core/time.js";
import { fill, h } from "../ui/dom.js";
import { card, empty, facts, heading, panel } from "../ui/parts.js";
import { pagedTable, pageOf } from "../ui/table.js";

const QUARTILES = {
  lower_quartile: "A quarter paid under",
  median: "Half paid under",
  upper_quartile: "Three quarters paid under",
};
const TOO_FEW =
  "Prices are shown for a day or a week that is over, if at least five leases of three other bidders were won in it.";

export const showsPrices = () =>
  hasRole("operator") || (hasRole("secondary") && session.market.publish_prices);

/** The latest first. */
const loadPrices = async (signal) => (await get("figures/prices", inMarket(), signal)).periods.reverse();

/** Its days are those of UTC, whatever zone is chosen. */
function daysOf(period) {
  const [start, end] = parseSpan(period);
  const day = (midnight) => formatDate(midnight + 12 * HOUR - offsetAt(midnight));
  return end - start > DAY ? `${day(start)} – ${day(end - DAY)}` : day(start);
}

export function pricesPage(view) {
  const periods = pagedTable(view, {
    label: "Past prices",
    load: async (wanted) => pageOf(await loadPrices(view.signal), wanted),
    columns: [
      ["Rounds of", daysOf],
      ...Object.entries(QUARTILES).map((
        [name, title],
      ) => [title, (period) => formatMoney(period[name]), "number"]),
    ],
    whenEmpty: () => empty("No prices to show yet", TOO_FEW),
  });
  const unpublished = session.market.publish_prices ? "" : " This market does not show them to bidders.";
  return [
    heading(
      "Past prices",
      `What winners paid for one MHz for one hour, in the last five weeks. Days are in UTC.${unpublished}`,
    ),
    panel(periods),
  ];
}

/** Beside the bid form: the latest prices, for as much spectrum as `read()` gives as `{hertz, seconds}`. */
export function pricesCard(view, read) {
  const body = h("div", { class: "fields" });
  let latest = null;

  function update() {
    if (!latest) return fill(body, h("small", {}, `None yet. ${TOO_FEW}`));
    const { hertz, seconds } = read();
    const [width, length] = hertz > 0 && seconds > 0 ? [hertz, seconds] : [1e6, HOUR];
    const price = (name) =>
      formatMoney(fromMillionths((costOf(latest[name], length) * BigInt(width)) / 1_000_000n));
    fill(
      body,
      h(
        "p",
        { class: "muted" },
        `For ${formatWidth(width)} and ${formatDuration(length)}, at the prices of ${daysOf(latest)}.`,
      ),
      facts(Object.entries(QUARTILES).map(([name, title]) => [title, price(name)])),
    );
  }

  view.watch(async () => {
    [latest] = await loadPrices(view.signal);
    update();
  });
  return Object.assign(card("Past prices", body), { update });
}
