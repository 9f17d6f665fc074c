import { formatAmount } from "../core/numbers.js";
import { h } from "../ui/dom.js";
import { exportButtons } from "../ui/exports.js";
import { changeButton, empty, heading, linkButton, panel, toolbar, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { billingFilters, formatSize, isNegative, isZero, paymentDialog, SUMS } from "./billing-parts.js";

const due = ({ due, currency }) =>
  isZero(due)
    ? "Settled"
    : twoLines(h("b", {}, formatSize(due, currency)), isNegative(due) ? "to receive" : "to pay");

export function balancesPage(view) {
  const filters = billingFilters(view.params, () => balances.restart());
  const statementOf = (balance) =>
    `#/statement?${new URLSearchParams({ account: balance.account_id, ...filters.link() })}`;
  const balances = pagedTable(view, {
    label: "Balances",
    path: "balances",
    query: filters.read,
    columns: [
      ["Account", (balance) => twoLines(h("b", {}, balance.name), `In ${balance.currency}`)],
      ...Object.entries(SUMS).map(([name, title]) => [
        title,
        (balance) => (!isZero(balance[name]) && formatAmount(balance[name])),
        "number",
      ]),
      ["Due", due, "number"],
      actionsColumn((balance) => [
        linkButton("Statement", statementOf(balance), "small"),
        changeButton("Payment", () => paymentDialog(balance), "small"),
      ]),
    ],
    whenEmpty: () => empty("Nothing to bill", "No account has an entry by the end of this period."),
  });
  return [
    heading(
      "Balances",
      "What each account is to pay or receive at the end of a period. A lease is billed when it is sold.",
    ),
    panel(toolbar(filters, exportButtons("balances", filters.read)), balances),
  ];
}
