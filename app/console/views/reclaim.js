// Taking time back. A dry run shows who is affected before anything changes.

import { get, post, rehearse } from "../core/api.js";
import { counted, formatMoney, sumMoney } from "../core/numbers.js";
import { inTurns } from "../core/supply.js";
import { formatSpan, formatTime, HOUR, now, parseSpan, parseTime } from "../core/time.js";
import { leaseName } from "../core/words.js";
import { openDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { badge, notice, toast, twoLines } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { slotLines } from "../ui/tip.js";
import { WHEN_ALIASES, whenFields, whenOf } from "./when.js";

const MOST_LISTED = 50;
const OUTCOMES = {
  moved: [["Moved", "info"], "Keeps all its time, elsewhere"],
  cut: [["Cut", "warn"], "Keeps part of its time"],
  revoked: [["Reclaimed", "bad"], "Loses all its remaining time"],
};
const COLUMNS = [
  ["Lease", ({ lease }) => h("b", {}, leaseName(lease))],
  ["Loses", ({ reclaimed }) => h("div", {}, slotLines(reclaimed.map(parseSpan), 3))],
  ["Outcome", ({ outcome }) => twoLines(badge(OUTCOMES[outcome][0]), OUTCOMES[outcome][1])],
  ["Refund", ({ refund }) => formatMoney(refund), "number"],
];

/** `target` is a channel or a band, as channel-forms.js makes them. */
export function reclaimDialog(target) {
  const path = `${target.path}/blackouts`;
  const bodyOf = (values) => ({ ...target.body(values), ...whenOf(values) });
  const dialog = openDialog(`Reclaim time on ${target.name}`, { wide: true });
  const tryOut = (body) => rehearse(path, { ...body, reclaim: true, dry_run: true });
  const start = Math.max(Math.floor(now() / 60) * 60, target.ahead[0]?.[0] ?? 0);
  const choosing = form({
    content: [
      h(
        "p",
        { class: "muted" },
        "The time goes off offer. Leases on it are moved if there is room, and otherwise cut and refunded. " +
          "A wide lease loses the time on all its channels.",
      ),
      target.fields(),
      whenFields([start - (start % 60), start - (start % 60) + HOUR]),
    ],
    submit: "See who is affected",
    aliases: WHEN_ALIASES,
    cancel: dialog.close,
    act: async (values) => confirm(values, await tryOut(bodyOf(values))),
  });

  async function confirm(values, { affected, also_withdrawn }, changed = false) {
    const listed = await inTurns(affected.slice(0, MOST_LISTED), async (one) => ({
      ...one,
      lease: await get(`leases/${one.lease_id}`),
    }));
    const refunds = formatMoney(sumMoney(affected.map((one) => one.refund)));
    const content = [
      changed &&
      notice(
        "bad",
        "The leases changed while you were looking, so nothing was reclaimed. Check them again.",
      ),
      h(
        "p",
        {},
        `${formatSpan([values.start, values.end])}${
          values.rrule ? `, repeating until ${values.last_day}` : ""
        }`,
      ),
      affected.length
        ? notice(
          "warn",
          h("b", {}, `This affects ${counted(affected.length, "lease")}, and refunds ${refunds}. `),
          "It cannot be undone.",
        )
        : notice("good", "No lease is affected."),
      also_withdrawn.length > 0 &&
      notice(
        "warn",
        h("b", {}, `This also withdraws ${counted(also_withdrawn.length, "later interval")}, `),
        "since a channel can hold only so many. You can offer them again once earlier ones have passed.",
        slotLines(also_withdrawn.map(parseSpan), 5),
      ),
      affected.length > 0 && table("Affected leases", COLUMNS, listed),
      affected.length > listed.length && h("small", {}, `The first ${listed.length} are listed.`),
    ];

    async function act() {
      const latest = await tryOut(bodyOf(values));
      if (gist(latest.affected) !== gist(affected)) return confirm(values, latest, true);
      const done = await post(path, { ...bodyOf(values), reclaim: affected.length > 0 });
      const clearAt = parseTime(done.clear_at);
      dialog.close();
      toast(
        clearAt > now() + 1
          ? `Time reclaimed. Radios will be off it by ${formatTime(clearAt)}.`
          : "Time reclaimed.",
      );
    }
    dialog.show(
      form({
        content,
        submit: "Reclaim",
        danger: true,
        act,
        cancel: () => dialog.show(choosing),
        cancelLabel: "Back",
      }),
    );
  }
  dialog.show(choosing);
}

/** Refunds are left out: that of a running lease shrinks with every second. */
const gist = (affected) => affected.map((one) => one.lease_id + one.outcome).join();
