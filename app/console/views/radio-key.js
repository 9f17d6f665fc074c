// All that a `radio` key may see: its account's leases, without their prices. It may not read markets, so
// times are in the browser's zone.

import { watch } from "../core/changes.js";
import { formatBand } from "../core/numbers.js";
import { now, parseSpan, setZone, toRfc3339, zone } from "../core/time.js";
import { channelNames, leaseName, leaseState } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { badge, brand, button, empty, heading, notice, panel, twoLines } from "../ui/parts.js";
import { pagedTable } from "../ui/table.js";
import { slotLines } from "../ui/tip.js";

export function radioKeyPage(signal, signOut) {
  setZone(Intl.DateTimeFormat().resolvedOptions().timeZone);
  document.title = "Leases · Spectrum Broker";
  const trouble = h("div", { class: "problem" });
  const report = (error) => fill(trouble, error && notice("bad", error.message));
  const view = { signal, watch: (load, options) => watch(load, { signal, report, ...options }) };
  const leases = pagedTable(view, {
    label: "Leases",
    path: "leases",
    query: () => ({ start: toRfc3339(now()) }),
    columns: [
      ["Lease", (lease) => twoLines(h("b", {}, leaseName(lease)), h("span", { class: "id" }, lease.id))],
      ["Channel", (lease) => twoLines(channelNames(lease), formatBand(lease))],
      ["Time", (lease) => h("div", {}, slotLines(lease.slots.map(parseSpan), 3))],
      ["State", (lease) => badge(leaseState(lease))],
    ],
    whenEmpty: () =>
      empty("No lease has time to come", "A lease appears here when its account wins or buys one."),
  });
  const about =
    `This is a radio key. It reads leases, and asks for permission to transmit. Times are in ${zone}.`;
  return h(
    "main",
    { class: "radio-key" },
    brand(),
    heading("Leases", about, button("Sign out", signOut)),
    trouble,
    panel(leases),
  );
}
