import { get, list } from "../core/api.js";
import { formatMoney } from "../core/numbers.js";
import { actsAs, hasRole, inMarket, session } from "../core/session.js";
import { formatTime, parseTime } from "../core/time.js";
import { shortId } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { optionsOf } from "../ui/fields.js";
import { empty, figures, heading } from "../ui/parts.js";
import { pagedTable } from "../ui/table.js";

const ENTRIES = { charge: "Charge", earning: "Earning", refund: "Refund", payment: "Payment" };
const NOTHING = { charges: "0", earnings: "0", refunds: "0", balance: "0" };

const balanceTitle = (amount) =>
  amount === "0" ? "Balance" : amount.startsWith("-") ? "To pay" : "To receive";

export async function statementPage(view) {
  const accounts = hasRole("operator") ? await list("accounts", {}, { signal: view.signal }) : [];
  const whose = h(
    "select",
    { id: "account", onchange: () => entries.restart() },
    optionsOf(
      accounts.map(({ id, name }) => [id, name]),
      view.params.get("account") ?? session.account.id,
    ),
  );
  const totals = h("div");

  async function load(query) {
    const page = await get("statement", query, view.signal);
    const sums = page.totals[0] ?? NOTHING;
    fill(
      totals,
      figures([
        actsAs("secondary") && ["Charges", formatMoney(sums.charges)],
        actsAs("primary") && ["Earnings", formatMoney(sums.earnings)],
        ["Refunds", formatMoney(sums.refunds)],
        [balanceTitle(sums.balance), formatMoney(sums.balance.replace("-", ""))],
      ]),
    );
    return page;
  }

  const entries = pagedTable(view, {
    label: "Entries",
    load,
    query: () => inMarket({ order: "desc", account_id: whose.value }),
    columns: [
      ["When", (entry) => formatTime(parseTime(entry.at))],
      ["Entry", (entry) => ENTRIES[entry.kind]],
      [
        "For",
        (entry) =>
          entry.lease_id
            ? h("a", { href: `#/timeline?lease=${entry.lease_id}` }, `Lease ${shortId(entry.lease_id)}`)
            : (entry.note ?? ""),
      ],
      ["Amount", (entry) => formatMoney(entry.amount, entry.currency), "number"],
    ],
    whenEmpty: () =>
      empty(
        "No entries",
        hasRole("operator")
          ? "This account has won and sold nothing here. Choose another account."
          : "Entries are made when a round grants a lease, and when time is reclaimed.",
      ),
  });
  return [
    heading(
      "Statement",
      "Charges, earnings and refunds in this market. The broker keeps the books but moves no money.",
      accounts.length > 0 && h("div", { class: "inline" }, h("label", { for: "account" }, "Account"), whose),
    ),
    totals,
    h("section", { class: "card flush" }, entries),
  ];
}
