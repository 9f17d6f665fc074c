import { download, post } from "../core/api.js";
import { whereabouts } from "../core/interference.js";
import { formatBand, formatMoney } from "../core/numbers.js";
import { actsAs, hasRole, inMarket, session } from "../core/session.js";
import { now, parseSpan, toRfc3339, zone } from "../core/time.js";
import { channelNames, groupNames, hasTimeLeft, leaseName, leaseState } from "../core/words.js";
import { confirmDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { optionsOf } from "../ui/fields.js";
import { badge, button, empty, heading, linkButton, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { slotLines } from "../ui/tip.js";

const ABOUT = {
  secondary: "The time that you have won. A radio must still ask for permission before it transmits.",
  primary: "The time that has been leased on your channels.",
  operator: "The time that rounds have granted in this market.",
};

export function leasesPage(view) {
  const filter = h(
    "select",
    { id: "when", onchange: () => leases.restart() },
    optionsOf([
      ["", "All"],
      ["ahead", "With time to come"],
    ]),
  );
  const wanted = () => inMarket({ start: filter.value && toRfc3339(now()) });
  const leases = pagedTable(view, {
    label: "Leases",
    path: "leases",
    query: () => ({ ...wanted(), order: "desc" }),
    columns: [
      [
        "Lease",
        (lease) =>
          twoLines(h("b", {}, leaseName(lease)), [
            whereabouts(lease).map((line) => h("div", {}, line)),
            lease.all_of && h("div", {}, `In ${groupNames(lease)}`),
          ]),
      ],
      ["Channel", (lease) => twoLines(channelNames(lease), formatBand(lease))],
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
            linkButton("Offer time", "#/channels"),
          )
        : empty(
            "No leases",
            "A lease appears here when a bid wins in a round.",
            linkButton("Place a bid", "#/bid"),
          ),
  });
  const save = (format, label) =>
    button(label, () =>
      download("leases/export", { ...wanted(), format, timezone: zone }, `leases.${format}`),
    );
  return [
    heading("Leases", ABOUT[session.account.role]),
    h(
      "section",
      { class: "card flush" },
      h(
        "div",
        { class: "toolbar" },
        h("div", { class: "inline" }, h("label", { for: "when" }, "Show"), filter),
        h(
          "div",
          { class: "inline", role: "group", "aria-label": "Export" },
          h("span", {}, "Export"),
          h("div", { class: "joined" }, save("csv", "CSV"), save("xlsx", "Excel"), save("ics", "Calendar")),
        ),
      ),
      leases,
    ),
  ];
}

function actions(lease) {
  const giveBack = () =>
    confirmDialog(
      "Give this lease back?",
      `The remaining time of ${leaseName(lease)} goes back on offer. Nothing is refunded, and this cannot be undone.`,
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
    lease.slots.length > 0 && linkButton("Timeline", `#/timeline?lease=${lease.id}`, "small"),
    actsAs("secondary") && hasTimeLeft(lease) && button("Give back", giveBack, "small"),
    lease.package_cut && hasTimeLeft(lease) && button("Give up package", giveUpPackage, "small"),
  ];
}
