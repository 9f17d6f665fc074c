// What the statement and the balances share.

import { post } from "../core/api.js";
import { formatMoney } from "../core/numbers.js";
import { session } from "../core/session.js";
import { formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { choiceField, filter, moneyField, selectField, textField } from "../ui/fields.js";
import { row } from "../ui/form.js";
import { periodPicker } from "../ui/period.js";

export const SUMS = {
  opening: "Opening",
  charges: "Charges",
  earnings: "Earnings",
  refunds: "Refunds",
  payments: "Payments",
};

/** The period and the markets. `read()` is for the API, and `link()` for the other page's address. */
export function billingFilters(params, onChange) {
  const period = periodPicker(["all", "this", "last", "days"], params, onChange);
  const markets = filter("In", [["", "This market"], ["all", "All markets"]], onChange, params.get("in"));
  return Object.assign(h("div", { class: "filters" }, period, markets), {
    read: () => ({ ...period.read(), market: markets.read() ? null : session.market.name }),
    link: () => ({ ...period.link(), in: markets.read() }),
  });
}

export const isNegative = (amount) => amount.startsWith("-");

export const isZero = (amount) => !/[1-9]/.test(amount);

export const formatSize = (amount, currency) => formatMoney(amount.replace("-", ""), currency);

/** `due` is above zero if the account owes it. */
export function paymentDialog({ account_id, name, currency, due }) {
  const markets = session.markets.filter((market) => market.currency === currency).map((
    { name },
  ) => [name, name]);
  const ways = [{ value: "in", label: "The account paid" }, { value: "out", label: "The account was paid" }];
  formDialog(`Record a payment for ${name}`, {
    content: [
      choiceField("way", "Direction", ways, { value: isNegative(due) ? "out" : "in", style: "across" }),
      row(
        moneyField("amount", "Amount", { value: isZero(due) ? null : due.replace("-", ""), unit: currency }),
        selectField("market", "Market", markets, { value: session.market.name }),
      ),
      textField("note", "Note", {
        optional: true,
        hint: "Such as an invoice's number. The account sees it.",
      }),
      h("small", {}, "This moves no money. To undo a payment, record one in the other direction."),
    ],
    submit: "Record",
    act: ({ way, amount, ...rest }) =>
      post("payments", { account_id, amount: way === "out" ? `-${amount}` : amount, ...rest }).then(() =>
        "Payment recorded."
      ),
  });
}
