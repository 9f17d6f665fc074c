import { loadNames } from "../core/accounts.js";
import { get, post, remove } from "../core/api.js";
import { pause } from "../core/changes.js";
import { counted } from "../core/numbers.js";
import { hasRole, isOwn, session } from "../core/session.js";
import { formatMoment } from "../core/time.js";
import { EVENTS, eventsOf } from "../core/words.js";
import { confirmDialog, detailsDialog, formDialog, secretDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { choiceField, textField } from "../ui/fields.js";
import { more } from "../ui/form.js";
import { badge, button, empty, heading, loading, panel, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable, table } from "../ui/table.js";

const REFRESH_MS = 1500;
const STATES = {
  active: ["Active", "good"],
  key_ended: ["Ended with its key", "plain"],
  gone: ["Ended by the receiver", "plain"],
};
const DELIVERY_STATES = {
  pending: ["Pending", "info"],
  delivered: ["Delivered", "good"],
  failed: ["Failed", "bad"],
};
const FAILURES = {
  rejected: "The receiver refused it.",
  timeout: "The receiver did not answer in time.",
  no_address: "The name is unknown, or its address is not allowed.",
  connection_failed: "The connection failed.",
  tls_failed: "The secure connection failed, or the certificate is not trusted.",
  bad_response: "The answer was not valid HTTP.",
};

export async function webhooksPage(view) {
  const nameOf = await loadNames(view.signal);
  const webhooks = pagedTable(view, {
    label: "Webhooks",
    path: "webhooks",
    columns: [
      ["Address", (webhook) => h("span", { class: "id" }, webhook.url)],
      hasRole("operator") && ["Account", (webhook) => nameOf(webhook.account_id), "name"],
      ["Events", ({ types }) => types?.map((type) => EVENTS[type] ?? type).join(", ") ?? "All"],
      ["State", (webhook) => twoLines(badge(STATES[webhook.status]), delay(webhook))],
      actionsColumn(actions),
    ],
    whenEmpty: () =>
      empty("No webhooks", "Add one to have a program of yours told of each event as it happens."),
  });
  return [
    heading(
      "Webhooks",
      "Addresses to which the broker posts an account's events, signed.",
      button("Add a webhook", add, "primary"),
    ),
    panel(webhooks),
  ];
}

function delay({ paused_until, retrying }) {
  if (paused_until) return `Paused until ${formatMoment(paused_until)}`;
  return retrying > 0 && `${counted(retrying, "event")} to retry`;
}

function add() {
  const types = eventsOf(session.account.role).map(([value, label]) => ({ value, label }));
  formDialog("Add a webhook", {
    content: [
      textField("url", "Address", { attributes: { inputmode: "url", placeholder: "https://" } }),
      more(
        "Only some events",
        choiceField("types", "Events", types, { type: "checkbox", style: "plain across" }),
      ),
    ],
    submit: "Add",
    aliases: { address_not_allowed: "url" },
    async act({ url, types }) {
      const { secret } = await post("webhooks", { url, types: types.length ? types : null });
      secretDialog(
        "Webhook added",
        { "Signing secret": secret },
        "The receiver checks each post with it, as Standard Webhooks specifies.",
      );
    },
  });
}

function actions(webhook) {
  const path = `webhooks/${webhook.id}`;
  const test = () => post(`${path}/test`).then(() => showDeliveries(path));
  const ask = () =>
    confirmDialog(
      "Delete this webhook?",
      "Nothing more is posted to it, and its deliveries are forgotten.",
      "Delete it",
      () => remove(path).then(() => "Webhook deleted."),
    );
  return [
    webhook.status === "active" && isOwn(webhook) && button("Send a test", test, "small"),
    button("Deliveries", () => showDeliveries(path), "small"),
    button("Delete", ask, "small"),
  ];
}

const DELIVERIES = [
  ["Event", ({ type }) => (type === "webhook.test" ? "Test" : (EVENTS[type] ?? type))],
  ["When", (one) => formatMoment(one.last_attempt_at ?? one.created_at)],
  [
    "State",
    (one) =>
      twoLines(
        badge(DELIVERY_STATES[one.status]),
        [
          FAILURES[one.error],
          one.response_status && `Status ${one.response_status}.`,
          one.next_attempt_at && `Next try: ${formatMoment(one.next_attempt_at)}.`,
        ].filter(Boolean).join(" "),
      ),
  ],
  ["Attempts", (one) => one.attempts, "number"],
];

/** No event says that a post has arrived, so the list is read again while one is pending. */
async function showDeliveries(path) {
  const body = h("div", { class: "fields" }, loading());
  detailsDialog("Latest deliveries", body);
  while (body.isConnected) {
    const { items } = await get(`${path}/deliveries`, { order: "desc", limit: 25 });
    fill(
      body,
      items.length ? table("Deliveries", DELIVERIES, items) : h("p", {}, "Nothing has been posted yet."),
    );
    if (!items.some(({ status }) => status === "pending")) break;
    await pause(REFRESH_MS);
  }
}
