import { loadNames } from "../core/accounts.js";
import { get, list, remove, unlessRefused } from "../core/api.js";
import { whereabouts } from "../core/interference.js";
import { formatCount, formatMoney, formatWidth } from "../core/numbers.js";
import { nextRound } from "../core/schedule.js";
import { hasRole, inMarket, isOwn } from "../core/session.js";
import { formatDuration, formatSpan, parseSpan } from "../core/time.js";
import { BID_STATES, bidName, explainReason, groupNames, KINDS } from "../core/words.js";
import { confirmDialog } from "../ui/dialog.js";
import { fill, h, newId } from "../ui/dom.js";
import { filter } from "../ui/fields.js";
import {
  badge,
  button,
  changeButton,
  changeLink,
  empty,
  heading,
  linkButton,
  notice,
  panel,
  toolbar,
  twoLines,
} from "../ui/parts.js";
import { actionsColumn, pagedTable, pageOf } from "../ui/table.js";
import { explainLoss } from "./obstacles.js";
import { uploadDialog } from "./upload.js";

const MOST_SEARCHED = 5000;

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

export function bidsPage(view) {
  const states = Object.entries(BID_STATES).map(([status, [word]]) => [status, word]);
  const status = filter("Show", [["", "All"], ...states], () => bids.restart());
  const hint = hasRole("operator") ? "Label, bidder or id" : "Label or id";
  const search = h("input", { type: "search", id: newId(), placeholder: hint, oninput: searchSoon });
  const reach = h("div");
  let nameOf;
  let typing = null;

  function searchSoon() {
    clearTimeout(typing);
    typing = setTimeout(bids.restart, 250);
  }

  // The cursor of a search is a position among its matches, so each page stays with the text that it began with.
  let text = "";
  async function load({ cursor, limit }) {
    if (cursor === null) text = search.value.trim();
    const query = inMarket({ order: "desc", status: status.read() });
    nameOf = await loadNames(view.signal);
    const found = text && (await findBids(text, query, nameOf, view.signal));
    fill(
      reach,
      found?.partial &&
        notice(
          "info",
          `Beyond the latest ${formatCount(MOST_SEARCHED)} bids, only a whole label or id is found.`,
        ),
    );
    return found
      ? pageOf(found.bids, { cursor, limit })
      : get("bids", { ...query, cursor, limit }, view.signal);
  }

  const bids = pagedTable(view, {
    label: "Bids",
    load,
    columns: [
      ["Bid", (bid) => twoLines(h("b", {}, bidName(bid)), whereaboutsLines(bid))],
      hasRole("operator") && ["Bidder", (bid) => nameOf(bid.account_id), "name"],
      ...TERMS,
      ["Outcome", (bid) => twoLines(badge(BID_STATES[bid.status]), outcome(bid)), "prose"],
      actionsColumn((
        bid,
      ) => [
        hasRole("operator") && bid.reason && button("Explain", () => explainLoss(bid, nameOf), "small"),
        actions(bid),
      ]),
    ],
    whenEmpty: () =>
      status.read() || text
        ? empty("No bid matches", "Choose another state, or search for something else.")
        : empty(
          "No bids yet",
          "Say what time you need and what it is worth to you. The next round decides.",
          changeLink("Place your first bid", "#/bid"),
        ),
  });
  return [
    heading(
      "Bids",
      `${
        hasRole("operator") ? "Every account's bids" : "Your bids, which no other bidder can see"
      }. ${nextRound()}`,
      changeButton("Upload a sheet", () => uploadDialog(SHEET)),
      changeLink("Buy now", "#/buy"),
      changeLink("Place a bid", "#/bid", "primary"),
    ),
    panel(
      toolbar(status, h("div", { class: "inline" }, h("label", { for: search.id }, "Search"), search)),
      reach,
      bids,
    ),
  ];
}

/** The API finds only a whole label or id, so the latest bids are also searched here for a part of one. */
async function findBids(text, query, nameOf, signal) {
  const latest = await list("bids", query, { signal, most: MOST_SEARCHED });
  const termsOf = (
    bid,
  ) => [bid.ref, bid.id, bid.all_of, bid.one_of, hasRole("operator") ? nameOf(bid.account_id) : null];
  const found = latest.filter((bid) =>
    termsOf(bid).some((term) => term?.toLowerCase().includes(text.toLowerCase()))
  );
  if (latest.truncated) {
    found.push(...(await list("bids", { ...query, ref: text }, { signal, most: MOST_SEARCHED })));
    const named = /^[\da-f-]{36}$/i.test(text) &&
      (await unlessRefused(get(`bids/${text}`, {}, signal), 404, null));
    if (named?.market === query.market) found.push(named);
  }
  return { bids: [...new Map(found.map((bid) => [bid.id, bid])).values()], partial: latest.truncated };
}

function outcome(bid) {
  if (bid.status !== "open") return bid.reason && explainReason(bid.reason);
  return bid.reason ? `Lost its last round. ${explainReason(bid.reason)}` : "Waits for the next round.";
}

function actions(bid) {
  const who = bid.package_id ? `${bidName(bid)} and the rest of its package` : bidName(bid);
  const withdraw = () =>
    confirmDialog(
      "Withdraw this bid?",
      `${who} will take part in no round.`,
      "Withdraw bid",
      () => remove(`bids/${bid.id}`).then(() => (bid.package_id ? "Package withdrawn." : "Bid withdrawn.")),
    );
  if (bid.status === "open") {
    return [
      changeLink("Amend", `#/bid?amend=${bid.id}`, "small"),
      changeButton("Withdraw", withdraw, "small"),
    ];
  }
  if (bid.lease_id) return linkButton("See lease", `#/timeline?lease=${bid.lease_id}`, "small");
  // A copy is a bid of whoever places it, so an operator is offered none of another account's.
  return bid.status !== "in_round" && isOwn(bid) && changeLink("Bid again", `#/bid?copy=${bid.id}`, "small");
}
