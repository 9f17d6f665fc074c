// Why a bid lost, for an operator: the leases that stood in its way.

import { get } from "../core/api.js";
import { formatMoney } from "../core/numbers.js";
import { inTurns } from "../core/supply.js";
import { formatDuration, formatSpan, parseSpan } from "../core/time.js";
import { bidName, channelNames, explainReason, leaseName } from "../core/words.js";
import { detailsDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { notice, twoLines } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { slotLines } from "../ui/tip.js";

const MOST_LISTED = 25;

function howGranted({ granted, round_id }) {
  if (!round_id) return "Bought earlier";
  return granted === "earlier" ? "Won in an earlier round" : "Won in the same round";
}

export async function explainLoss(bid, nameOf) {
  const { reason, leases, complete } = await get(`bids/${bid.id}/obstacles`, { limit: MOST_LISTED });
  const listed = await inTurns(
    leases,
    async (one) => ({ ...one, lease: await get(`leases/${one.lease_id}`) }),
  );
  const columns = [
    ["Lease", (one) => twoLines(h("b", {}, leaseName(one.lease)), nameOf(one.account_id))],
    [
      "In the way on",
      (one) =>
        twoLines(channelNames(one), [
          slotLines(one.overlap.map(parseSpan), 3),
          one.bid_id !== bid.id && "For another bid of the package",
        ]),
    ],
    ["Granted", howGranted],
    ["Price", (one) => formatMoney(one.lease.price), "number"],
  ];
  detailsDialog(
    `Why ${bidName(bid)} lost`,
    h(
      "p",
      {},
      `${nameOf(bid.account_id)} bid ${formatMoney(bid.value)} for ${formatDuration(bid.duration_s)} in ${
        formatSpan(parseSpan(bid))
      }.`,
    ),
    notice("info", explainReason(reason)),
    listed.length ? table("Leases in its way", columns, listed) : h("p", {}, "No lease stands in its way."),
    !complete && h("small", {}, "There may be more than these."),
    h(
      "small",
      {},
      "Leases are shown as they stand today. Bids are sealed, so tell the bidder no other's name or price.",
    ),
  );
}
