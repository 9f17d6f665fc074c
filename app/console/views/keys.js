import { loadAccounts } from "../core/accounts.js";
import { post, remove } from "../core/api.js";
import { hasRole, session } from "../core/session.js";
import { formatMoment } from "../core/time.js";
import { asChoices, SCOPES, shortId } from "../core/words.js";
import { confirmDialog, formDialog, secretDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { choiceField, filter, textField } from "../ui/fields.js";
import { changeButton, empty, heading, panel, toolbar, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";

const RADIO_ADVICE = "A radio sends it with its lease's id, which is under Details on the page Leases.";

export async function keysPage(view) {
  const accounts = (await loadAccounts(view.signal)).map(({ id, name }) => [id, name]);
  const whose = filter("Account", accounts, () => keys.restart(), session.account.id);
  const keys = pagedTable(view, {
    label: "Keys",
    path: "keys",
    query: () => ({ account_id: hasRole("operator") ? whose.read() : null }),
    columns: [
      ["Key", (key) => twoLines(h("b", {}, key.name), `Key ${shortId(key.id)}`)],
      ["Scope", (key) => SCOPES[key.scope].name],
      ["Created", (key) => formatMoment(key.created_at)],
      ["Last used", (key) => (key.last_used_at ? formatMoment(key.last_used_at) : "Never")],
      actionsColumn((key) => changeButton("Revoke", () => revoke(key), "small")),
    ],
    whenEmpty: () => empty("No keys", "This account is locked out. Give it a new key on the page Accounts."),
  });
  return [
    heading(
      "Keys",
      "Give each radio and each program a key of its own, with the narrowest scope that will do.",
      changeButton("Create a key", create, "primary"),
    ),
    panel(hasRole("operator") && toolbar(whose), keys),
  ];
}

function create() {
  const scopes = asChoices(SCOPES).filter(({ value }) => value !== "radio" || !hasRole("primary"));
  formDialog(`Create a key for ${session.account.name}`, {
    content: [
      textField("name", "Name", { hint: "What the key is for." }),
      choiceField("scope", "Scope", scopes, { value: scopes[0].value }),
    ],
    submit: "Create",
    async act(values) {
      const { name, key, scope } = await post("keys", values);
      secretDialog(`Key for ${name}`, { "API key": key }, scope === "radio" && RADIO_ADVICE);
    },
  });
}

const revoke = (key) =>
  confirmDialog(
    "Revoke this key?",
    `Whatever uses ${key.name} is locked out at once, and so is this tab if it signed in with it. Webhooks that it added end.`,
    "Revoke the key",
    () => remove(`keys/${key.id}`).then(() => "Key revoked."),
  );
