// The box of details that follows the pointer or the keyboard over a chart. Screen readers hear it too.

import { formatTransmitter, radiusOf } from "../core/interference.js";
import { clamp, formatBand, formatDistance, formatMoney, formatPlace } from "../core/numbers.js";
import { formatDuration, formatSpan, parseSpan } from "../core/time.js";
import { totalLength } from "../core/intervals.js";
import { channelNames, KINDS, leaseName, leaseState } from "../core/words.js";
import { fill, h } from "./dom.js";
import { badge, facts } from "./parts.js";

const GAP = 10;

export function createTip() {
  const box = h("div", { class: "tip", hidden: true });
  let about = null;

  /** `anchor` is `{x, top, bottom}` in the window. The content is rebuilt only for a new `subject`. */
  function show(subject, content, { x, top, bottom }) {
    if (subject !== about) fill(box, content());
    about = subject;
    box.hidden = false;
    const fitsBelow = bottom + GAP + box.offsetHeight < innerHeight;
    box.style.left = `${clamp(x - 24, GAP, document.documentElement.clientWidth - box.offsetWidth - GAP)}px`;
    box.style.top = `${Math.max(GAP, fitsBelow ? bottom + GAP : top - GAP - box.offsetHeight)}px`;
  }

  function hide() {
    about = null;
    box.hidden = true;
  }
  return { element: h("div", { "aria-live": "polite" }, box), show, hide };
}

export function slotLines(slots, most) {
  const rest = slots.length - most;
  return [
    slots.slice(0, most).map((slot) => h("div", {}, formatSpan(slot))),
    rest > 0 && h("small", {}, `and ${rest} more`),
  ];
}

export const leaseDetails = (lease) => [
  h("header", {}, h("strong", {}, leaseName(lease)), badge(leaseState(lease))),
  leaseFacts(lease, 5),
];

export function leaseFacts(lease, mostSlots) {
  const slots = lease.slots.map(parseSpan);
  return facts([
    ["Bidder", lease.account_name],
    [lease.channels.length > 1 ? "Channels" : "Channel", `${channelNames(lease)}, ${formatBand(lease)}`],
    ["Time", slots.length ? slotLines(slots, mostSlots) : "None left"],
    ["Length", formatDuration(totalLength(slots)) + (slots.length > 1 ? ` in ${slots.length} slices` : "")],
    ["Kind", KINDS[lease.kind]?.name],
    ["Package", lease.all_of],
    ["Location", lease.location && formatPlace(lease.location)],
    ["Site", lease.site],
    ["Transmitter", lease.transmitter && formatTransmitter(lease.transmitter)],
    ["Radius", radiusOf(lease) && formatDistance(radiusOf(lease))],
    ["Price", formatMoney(lease.price, lease.currency)],
    lease.refunded !== "0" && ["Refunded", formatMoney(lease.refunded, lease.currency)],
  ]);
}
