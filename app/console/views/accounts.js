import { post, remove, replaceOwnKey } from "../core/api.js";
import { session } from "../core/session.js";
import { formatTime, parseTime } from "../core/time.js";
import { ROLES } from "../core/words.js";
import { confirmDialog, formDialog, openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { choiceField, textField } from "../ui/fields.js";
import { badge, button, buttonRow, heading, linkButton, notice } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";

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
      ["Key", (account) => badge(account.has_key ? ["Active", "good"] : ["Revoked", "plain"])],
      ["Created", (account) => formatTime(parseTime(account.created_at))],
      actionsColumn(actions),
    ],
  });
  return [
    heading(
      "Accounts",
      "Who may use the broker. An account is valid in every market.",
      button("Create an account", create, "primary"),
    ),
    h("section", { class: "card flush" }, accounts),
  ];
}

const isMine = (account) => account.id === session.account.id;

function create() {
  const roles = Object.entries(ROLES).map(([value, { name, about }]) => ({ value, label: name, about }));
  formDialog("Create an account", {
    content: [textField("name", "Name"), choiceField("role", "Role", roles, { value: "secondary" })],
    submit: "Create",
    act: (values) => post("accounts", values).then(showKey),
  });
}

function actions(account) {
  const path = `accounts/${account.id}/key`;
  const rotate = () =>
    confirmDialog(
      "Issue a new key?",
      `Any key that ${account.name} has now stops working at once.`,
      "Issue a new key",
      () => (isMine(account) ? replaceOwnKey(path) : post(path)).then(showKey),
    );
  const revoke = () =>
    confirmDialog(
      "Revoke this key?",
      `${account.name} is locked out. Its channels, bids and leases stay.`,
      "Revoke the key",
      () => remove(path).then(() => "Key revoked."),
    );
  return [
    linkButton("Statement", `#/statement?account=${account.id}`, "small"),
    button("New key", rotate, "small"),
    button("Revoke", revoke, "small", { disabled: !account.has_key }),
  ];
}

function showKey({ name, key }) {
  const dialog = openDialog(`Key for ${name}`);
  if (!key)
    return dialog.show(notice("warn", "The reply that held the key was lost on the way. Issue a new key."));
  const shown = textField("key", "API key", { value: key, attributes: { readonly: true, class: "secret" } });
  async function copy() {
    shown.input.select();
    await navigator.clipboard?.writeText(key); // absent over plain HTTP, where selecting it must do
    shown.note.textContent = navigator.clipboard ? "Copied." : "Press Ctrl+C to copy it.";
  }
  dialog.show(
    h(
      "div",
      { class: "fields" },
      notice("warn", "Copy it now. It is shown only this once."),
      shown,
      buttonRow(button("Copy", copy, "primary"), button("Done", dialog.close)),
    ),
  );
}
