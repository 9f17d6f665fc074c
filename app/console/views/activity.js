// The event log. For an operator it is the audit trail.

import { loadNames } from "../core/accounts.js";
import { get } from "../core/api.js";
import { formatMoney } from "../core/numbers.js";
import { hasRole, session } from "../core/session.js";
import { formatMoment } from "../core/time.js";
import { eventName, eventsOf, explainReason, shortId } from "../core/words.js";
import { detailsDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { filter } from "../ui/fields.js";
import { button, empty, facts, heading, panel, toolbar, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";

export function activityPage(view) {
  const type = filter(
    "Show",
    [["", "Everything"], ...eventsOf(session.account.role)],
    () => events.restart(),
  );
  let nameOf;

  async function load(query) {
    const page = await get("events", query, view.signal);
    nameOf = await loadNames(view.signal); // afterwards, so that every account on the page is known
    return page;
  }

  const concerned = ({ bidder_id, owner_id, data }) =>
    [...new Set([bidder_id, owner_id, data.account_id])].filter(Boolean).map(nameOf).join(", ");
  function actor({ actor_id, key_id }) {
    if (actor_id) return twoLines(nameOf(actor_id), key_id && `Key ${shortId(key_id)}`);
    return hasRole("operator") && "The broker";
  }
  const events = pagedTable(view, {
    label: "Events",
    load,
    query: () => ({ order: "desc", type: type.read() }),
    columns: [
      ["Event", (event) => twoLines(h("b", {}, eventName(event)), gist(event))],
      ["When", (event) => formatMoment(event.at)],
      ["Market", (event) => event.market, "name"],
      hasRole("operator") && ["Concerns", concerned],
      ["By", actor, "name"],
      actionsColumn((event) => button("Details", () => showEvent(event), "small")),
    ],
    whenEmpty: () => empty("Nothing yet", "Wins, losses and changes are listed here as they happen."),
  });
  const about = hasRole("operator")
    ? "The audit trail: who did what, and with which key, in every market."
    : "What has happened to your account, in every market.";
  return [heading("Activity", about), panel(toolbar(type), events)];
}

/** The few details that say which thing an event is about. */
function gist({ data, market }) {
  const currency = session.markets.find(({ name }) => name === market)?.currency ?? "";
  const amount = data.price ?? data.amount;
  return [
    data.ref ?? data.name ?? data.serial,
    data.channels?.join(" + ") ?? data.channel,
    amount && formatMoney(amount, currency),
    data.reason && explainReason(data.reason),
    data.error,
  ].filter(Boolean).join(" · ");
}

function showEvent(event) {
  const ids = {
    Event: "id",
    Round: "round_id",
    Bid: "bid_id",
    Lease: "lease_id",
    Channel: "channel_id",
    Actor: "actor_id",
    Key: "key_id",
  };
  const id = ([term, field]) => event[field] && [`${term} id`, h("span", { class: "id" }, event[field])];
  detailsDialog(
    eventName(event),
    facts([["When", formatMoment(event.at)], ["Type", event.type], ...Object.entries(ids).map(id)]),
    h("pre", { class: "id" }, JSON.stringify(event.data, null, 2)),
  );
}
