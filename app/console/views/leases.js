import { get, post } from "../core/api.js";
import { whereabouts } from "../core/interference.js";
import { formatBand, formatMoney } from "../core/numbers.js";
import { actsAs, hasRole, inMarket, isOwn, session } from "../core/session.js";
import { now, parseSpan, toRfc3339, zone } from "../core/time.js";
import { channelNames, groupNames, hasTimeLeft, leaseName, leaseState } from "../core/words.js";
import { confirmDialog, detailsDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { exportButtons } from "../ui/exports.js";
import { copyField, filter } from "../ui/fields.js";
import {
  badge,
  button,
  buttonRow,
  changeButton,
  changeLink,
  empty,
  heading,
  linkButton,
  panel,
  toolbar,
  twoLines,
} from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { leaseFacts, slotLines } from "../ui/tip.js";
import { extendDialog } from "./buy.js";

const ABOUT = {
  secondary:
    "The time that you have won or bought. A radio must still ask for permission before it transmits.",
  primary: "The time that has been leased on your channels.",
  operator: "The time that has been won or bought in this market.",
};

export async function leasesPage(view) {
  const named = view.params.has("lease") &&
    (await get(`leases/${encodeURIComponent(view.params.get("lease"))}`, {}, view.signal));
  if (named) showLease(named);
  const when = filter("Show", [["", "All"], ["ahead", "With time to come"]], () => leases.restart());
  const wanted = () => inMarket({ start: when.read() && toRfc3339(now()) });
  const leases = pagedTable(view, {
    label: "Leases",
    path: "leases",
    query: () => ({ ...wanted(), order: "desc" }),
    columns: [
      [
        "Lease",
        (lease) =>
          twoLines(h("b", {}, leaseName(lease)), [
            hasRole("operator") && h("div", {}, lease.account_name),
            whereabouts(lease).map((line) => h("div", {}, line)),
            lease.all_of && h("div", {}, `In ${groupNames(lease)}`),
          ]),
      ],
      ["Channel", (lease) => twoLines(channelNames(lease), formatBand(lease)), "name"],
      [
        "Time",
        (lease) => h("div", {}, lease.slots.length ? slotLines(lease.slots.map(parseSpan), 3) : "None left"),
      ],
      [
        "Price",
        (lease) =>
          twoLines(
            formatMoney(lease.price),
            lease.refunded !== "0" && `${formatMoney(lease.refunded)} refunded`,
          ),
        "number",
      ],
      ["State", (lease) => badge(leaseState(lease))],
      actionsColumn(actions),
    ],
    whenEmpty: () =>
      hasRole("primary")
        ? empty(
          "No leases",
          "They appear when bidders win time on your channels.",
          changeLink("Offer time", "#/channels"),
        )
        : empty(
          "No leases",
          "A lease appears here when a bid wins in a round, or time is bought.",
          changeLink("Place a bid", "#/bid"),
        ),
  });
  const exports = exportButtons("leases", () => ({ ...wanted(), timezone: zone }), ["csv", "xlsx", "ics"]);
  return [heading("Leases", ABOUT[session.account.role]), panel(toolbar(when, exports), leases)];
}

function showLease(lease) {
  const isDrawn = lease.slots.length > 0 && lease.market === session.market.name;
  detailsDialog(
    leaseName(lease),
    h("p", {}, badge(leaseState(lease)), lease.round_id ? " Won in a round" : " Bought at a posted price"),
    leaseFacts(lease, 20),
    copyField("Lease id", lease.id),
    buttonRow(isDrawn && linkButton("See it on the timeline", `#/timeline?lease=${lease.id}`)),
  );
}

function actions(lease) {
  const giveBack = () =>
    confirmDialog(
      "Give this lease back?",
      `The remaining time of ${
        leaseName(lease)
      } goes back on offer. Nothing is refunded, and this cannot be undone.`,
      "Give it back",
      // Without the flag, the whole package would go if a reclaim had cut it since this page was loaded.
      () => post(`leases/${lease.id}/relinquish?package=false`).then(() => "Lease given back."),
    );
  const giveUpPackage = () =>
    confirmDialog(
      "Give up the whole package?",
      `A reclaim has cut the ${groupNames(lease)}. The remaining time of all its leases goes back on ` +
        "offer, and is refunded pro rata. This cannot be undone.",
      "Give it up",
      () => post(`leases/${lease.id}/relinquish?package=true`).then(() => "Package given up."),
    );
  return [
    button("Details", () => showLease(lease), "small"),
    actsAs("secondary") && isOwn(lease) && hasTimeLeft(lease) && !lease.package_cut &&
    changeButton("Extend", () => extendDialog(lease), "small"),
    actsAs("secondary") && hasTimeLeft(lease) && changeButton("Give back", giveBack, "small"),
    lease.package_cut && hasTimeLeft(lease) && changeButton("Give up package", giveUpPackage, "small"),
  ];
}
