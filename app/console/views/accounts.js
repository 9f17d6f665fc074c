import { addressOf, patch, post, remove, replaceOwnKey } from "../core/api.js";
import { formatMoney } from "../core/numbers.js";
import { session } from "../core/session.js";
import { asChoices, ROLES } from "../core/words.js";
import { confirmDialog, formDialog, secretDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { choiceField, moneyField, selectField, textField } from "../ui/fields.js";
import { row } from "../ui/form.js";
import { badge, changeButton, heading, linkButton, panel, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";

const KEYS_END = "Its webhooks end, and its enrolled radios are barred.";

export function accountsPage(view) {
  const accounts = pagedTable(view, {
    label: "Accounts",
    path: "accounts",
    query: () => ({ order: "desc" }),
    columns: [
      [
        "Account",
        (account) => h("div", {}, h("b", {}, account.name), isMine(account) && h("small", {}, " (you)")),
      ],
      ["Role", (account) => ROLES[account.role].name],
      ["Keys", (account) => badge(account.has_key ? ["Active", "good"] : ["Revoked", "plain"])],
      ["Credit limit", credit, "number"],
      actionsColumn(actions),
    ],
    whenEmpty: () => null,
  });
  return [
    heading(
      "Accounts",
      "Who may use the broker. An account is valid in every market.",
      changeButton("Invite someone", invite, "primary"),
    ),
    panel(accounts),
  ];
}

const isMine = (account) => account.id === session.account.id;

function credit({ credit_limit, credit_left }) {
  const limits = Object.entries(credit_limit).map(([currency, limit]) =>
    twoLines(formatMoney(limit, currency), `${formatMoney(credit_left[currency], currency)} left`)
  );
  return limits.length ? h("div", {}, limits) : "None";
}

function invite() {
  const markets = session.markets.map(({ name }) => [name, name]);
  formDialog("Invite someone", {
    content: [
      textField("name", "Name"),
      choiceField("role", "Role", asChoices(ROLES), { value: "secondary" }),
      selectField("market", "Market", markets, {
        value: session.market.name,
        hint: "The one that their link opens.",
      }),
    ],
    submit: "Create the link",
    act: async ({ market, ...account }) => showKey(await post("accounts", account), market),
  });
}

function showKey({ name, key }, market = session.market.name) {
  const link = key && `${addressOf("")}#${new URLSearchParams({ key, market })}`;
  secretDialog(
    `Link and key for ${name}`,
    { "Sign-in link": link, "API key": key },
    `The link opens ${market}. It holds the key, so send it as you would a password.`,
  );
}

function edit(account) {
  const currencies = new Set([
    ...session.markets.map(({ currency }) => currency),
    ...Object.keys(account.credit_limit),
  ]);
  const limitField = (currency) =>
    moneyField(currency, `Credit limit in ${currency}`, {
      value: account.credit_limit[currency],
      unit: currency,
      optional: true,
    });
  formDialog(`Edit ${account.name}`, {
    content: [
      textField("name", "Name", { value: account.name }),
      account.role !== "primary" && [
        row([...currencies].map(limitField)),
        h(
          "small",
          {},
          "The most that its debt and open bids may come to. Leave it empty for no limit; 0 makes the account prepaid.",
        ),
      ],
    ],
    submit: "Save",
    async act({ name, ...limits }) {
      const credit_limit = Object.fromEntries(Object.entries(limits).filter(([, limit]) => limit !== null));
      await patch(`accounts/${account.id}`, account.role === "primary" ? { name } : { name, credit_limit });
      return "Account saved.";
    },
  });
}

function actions(account) {
  const path = `accounts/${account.id}/key`;
  const rotate = () =>
    confirmDialog(
      "Issue a new key?",
      `All the keys of ${account.name} stop working at once. ${KEYS_END}`,
      "Issue a new key",
      async () => showKey(await (isMine(account) ? replaceOwnKey(path) : post(path))),
    );
  const revoke = () =>
    confirmDialog(
      "Revoke all its keys?",
      `${account.name} is locked out. ${KEYS_END} Its channels, bids and leases stay.`,
      "Revoke the keys",
      () => remove(path).then(() => "Keys revoked."),
    );
  return [
    linkButton("Statement", `#/statement?account=${account.id}`, "small"),
    changeButton("Edit", () => edit(account), "small"),
    changeButton("New key", rotate, "small"),
    changeButton("Revoke", revoke, "small", { disabled: !account.has_key }),
  ];
}
