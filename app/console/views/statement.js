import { loadAccounts } from "../core/accounts.js";
import { get } from "../core/api.js";
import { formatMoney, sumMoney } from "../core/numbers.js";
import { hasRole, session } from "../core/session.js";
import { formatDuration, formatMoment, zone } from "../core/time.js";
import { channelNames, leaseName } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { exportButtons } from "../ui/exports.js";
import { filter } from "../ui/fields.js";
import { changeButton, empty, figures, heading, panel, toolbar, twoLines } from "../ui/parts.js";
import { pagedTable } from "../ui/table.js";
import { billingFilters, formatSize, isNegative, isZero, paymentDialog, SUMS } from "./billing-parts.js";

const ENTRIES = { charge: "Charge", earning: "Earning", refund: "Refund", payment: "Payment" };

export async function statementPage(view) {
  const accounts = (await loadAccounts(view.signal)).map(({ id, name }) => [id, name]);
  const whose = filter(
    "Account",
    accounts,
    () => entries.restart(),
    view.params.get("account") ?? session.account.id,
  );
  const filters = billingFilters(view.params, () => entries.restart());
  const wanted = () => ({ ...filters.read(), account_id: hasRole("operator") ? whose.read() : null });
  const totals = h("div", { class: "fields" });
  let statement = null;

  async function load(query) {
    const [page, account] = await Promise.all([
      get("statement", query, view.signal),
      get(query.account_id ? `accounts/${query.account_id}` : "me", {}, view.signal),
    ]);
    statement = page;
    const currencies = new Set([session.market.currency, ...Object.keys(page.due)]);
    fill(totals, [...currencies].map((currency) => summary(page, account, currency)));
    return page;
  }

  const entries = pagedTable(view, {
    label: "Entries",
    load,
    query: () => ({ ...wanted(), order: "desc" }),
    columns: [
      ["When", (entry) => formatMoment(entry.at)],
      ["Entry", (entry) => ENTRIES[entry.kind]],
      ["For", subject],
      [
        "Time",
        ({ airtime_s: s }) => s !== null && `${s < 0 ? "−" : ""}${formatDuration(Math.abs(s))}`,
        "number",
      ],
      ["Amount", (entry) => formatMoney(entry.amount, entry.currency), "number"],
    ],
    whenEmpty: () =>
      empty(
        "No entries in this period",
        "Entries are made when time is sold or reclaimed, and when a payment is recorded.",
      ),
  });

  function pay() {
    const { currency } = session.market;
    const due = statement?.account_id === whose.read() && statement.due[currency];
    paymentDialog({
      account_id: whose.read(),
      name: whose.select.selectedOptions[0].text,
      currency,
      due: due || "0",
    });
  }
  return [
    heading(
      "Statement",
      "Charges, earnings, refunds and payments. The broker keeps the books but moves no money.",
      hasRole("operator") && [whose, changeButton("Record a payment", pay)],
    ),
    totals,
    panel(toolbar(filters, exportButtons("statement", () => ({ ...wanted(), timezone: zone }))), entries),
  ];
}

function subject(entry) {
  if (!entry.lease_id) return entry.note;
  const name = leaseName({ ref: entry.ref, id: entry.lease_id });
  return twoLines(h("a", { href: `#/leases?lease=${entry.lease_id}` }, name), channelNames(entry));
}

/** The period's sums in one currency. Those that are zero are left out. */
function summary({ totals, due: dues }, { credit_limit, credit_left }, currency) {
  const sum = (name) => sumMoney(totals.filter((one) => one.currency === currency).map((one) => one[name]));
  const due = dues[currency] ?? "0";
  return figures([
    ...Object.entries(SUMS).map(([name, title]) =>
      !isZero(sum(name)) && [title, formatMoney(sum(name), currency)]
    ),
    [isNegative(due) ? "To receive" : isZero(due) ? "Due" : "To pay", formatSize(due, currency)],
    currency in credit_limit &&
    [
      `Credit left today, of ${formatMoney(credit_limit[currency], currency)}`,
      formatMoney(credit_left[currency], currency),
    ],
  ]);
}
