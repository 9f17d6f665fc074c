import { list, remove } from "../core/api.js";
import { whereabouts } from "../core/interference.js";
import { formatMoney, formatWidth } from "../core/numbers.js";
import { hasRole, inMarket, session } from "../core/session.js";
import { formatDuration, formatSpan, formatTime, parseSpan, parseTime } from "../core/time.js";
import { BID_STATES, bidName, explainReason, groupNames, KINDS, shortId } from "../core/words.js";
import { confirmDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { optionsOf } from "../ui/fields.js";
import { badge, button, empty, heading, linkButton, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { uploadDialog } from "./upload.js";

const whereaboutsLines = (bid) => whereabouts(bid).map((line) => h("div", {}, line));

const TERMS = [
  [
    "Wants",
    (bid) =>
      twoLines(
        `${formatDuration(bid.duration_s)}, ${KINDS[bid.kind].name.toLowerCase()}` +
          (bid.contiguous_hz ? `, ${formatWidth(bid.contiguous_hz)} wide` : ""),
        [formatSpan(parseSpan(bid)), groupNames(bid) && h("div", {}, `In ${groupNames(bid)}`)],
      ),
  ],
  ["Value", (bid) => formatMoney(bid.value), "number"],
];

const SHEET = {
  path: "bids/import",
  noun: "bid",
  verb: "Place",
  titles: "ref, kind, value, start, end, duration_s, lat, lon",
  columns: [["Label", (bid) => twoLines(bid.ref ?? "–", whereaboutsLines(bid))], ...TERMS],
};

export function nextRound() {
  const at = session.market.next_round_at;
  return at
    ? `The next round is on ${formatTime(parseTime(at))}.`
    : "Rounds run when the operator starts them.";
}

export async function bidsPage(view) {
  const accounts = hasRole("operator") ? await list("accounts", {}, { signal: view.signal }) : [];
  const names = new Map(accounts.map(({ id, name }) => [id, name]));
  const states = Object.entries(BID_STATES).map(([status, [word]]) => [status, word]);
  const filter = h(
    "select",
    { id: "status", onchange: () => bids.restart() },
    optionsOf([["", "All"], ...states]),
  );
  const bids = pagedTable(view, {
    label: "Bids",
    path: "bids",
    query: () => inMarket({ order: "desc", status: filter.value }),
    columns: [
      ["Bid", (bid) => twoLines(h("b", {}, bidName(bid)), whereaboutsLines(bid))],
      hasRole("operator") && [
        "Bidder",
        (bid) => names.get(bid.account_id) ?? `Account ${shortId(bid.account_id)}`,
        "name",
      ],
      ...TERMS,
      ["Outcome", (bid) => twoLines(badge(BID_STATES[bid.status]), outcome(bid))],
      actionsColumn(actions),
    ],
    whenEmpty: () =>
      filter.value
        ? empty("No bid is in this state", "Choose another state to see more.")
        : empty(
            "No bids yet",
            "Say what time you need and what it is worth to you. The next round decides.",
            linkButton("Place your first bid", "#/bid"),
          ),
  });
  return [
    heading(
      "Bids",
      `${hasRole("operator") ? "Every account's bids" : "Your bids, which no other bidder can see"}. ${nextRound()}`,
      button("Upload a sheet", () => uploadDialog(SHEET)),
      linkButton("Place a bid", "#/bid", "primary"),
    ),
    h(
      "section",
      { class: "card flush" },
      h(
        "div",
        { class: "toolbar" },
        h("div", { class: "inline" }, h("label", { for: "status" }, "Show"), filter),
      ),
      bids,
    ),
  ];
}

function outcome(bid) {
  if (bid.status !== "open") return bid.reason && explainReason(bid.reason);
  return bid.reason ? `Lost its last round. ${explainReason(bid.reason)}` : "Waits for the next round.";
}

function actions(bid) {
  const who = bid.package_id ? `${bidName(bid)} and the rest of its package` : bidName(bid);
  const withdraw = () =>
    confirmDialog("Withdraw this bid?", `${who} will take part in no round.`, "Withdraw bid", () =>
      remove(`bids/${bid.id}`).then(() => (bid.package_id ? "Package withdrawn." : "Bid withdrawn.")),
    );
  if (bid.status === "open")
    return [linkButton("Amend", `#/bid?amend=${bid.id}`, "small"), button("Withdraw", withdraw, "small")];
  if (bid.lease_id) return linkButton("See lease", `#/timeline?lease=${bid.lease_id}`, "small");
  return bid.status !== "in_round" && linkButton("Bid again", `#/bid?copy=${bid.id}`, "small");
}
