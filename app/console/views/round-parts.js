// What the rounds page, the comparison and the market form share.

import { download, get, post } from "../core/api.js";
import { pause } from "../core/changes.js";
import { formatCount, formatMoney, formatPercent, formatSeconds, toMillionths } from "../core/numbers.js";
import { inMarket } from "../core/session.js";
import { formatMoment, parseSpan } from "../core/time.js";
import { ALLOCATORS, channelNames, PRICINGS, ROUND_STATES, shortId } from "../core/words.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { checkField, numberField, optionsOf, selectField } from "../ui/fields.js";
import { more, row } from "../ui/form.js";
import { badge, button, buttonRow, figures, notice } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { slotLines } from "../ui/tip.js";

export const isFinished = (round) => ["completed", "failed"].includes(round.status);

export const queueRound = (settings) => post("rounds", inMarket(settings), { Prefer: "wait=0" });

/** Report each state of a round until it has finished, or the page is left. */
export async function followRound(round, report, signal) {
  report(round);
  for (let wait = 100; !isFinished(round) && !signal.aborted; wait = Math.min(wait * 1.5, 1500)) {
    await pause(wait);
    round = await get(`rounds/${round.id}`);
    report(round);
  }
}

/** How far the welfare can be from the optimum, rounded up so that it stays a guarantee. */
export function formatGap({ optimal, welfare, upper_bound }) {
  if (optimal || (upper_bound !== null && upper_bound === welfare)) return "Optimal";
  if (upper_bound === null) return null;
  const bound = toMillionths(upper_bound);
  const thousandths = ((bound - toMillionths(welfare)) * 1000n + bound - 1n) / bound;
  return `≤\u00a0${formatPercent(Number(thousandths) / 1000)}`;
}

export const formatWinners = (round) => `${formatCount(round.winners)} of ${formatCount(round.bids)}`;

export const roundFigures = (round) =>
  figures([
    ["Winners", formatWinners(round)],
    ["Welfare", formatMoney(round.welfare)],
    ["Revenue", formatMoney(round.revenue)],
    ["Certified gap", formatGap(round)],
    ["Utilisation", formatPercent(round.utilisation)],
    ["Allocation time", formatSeconds(round.allocate_s)],
    round.displaced > 0 && ["Moved or dropped for purchases", formatCount(round.displaced)],
  ]);

/** @param {Record<string, any>} given */
export function settingsFields(given = {}) {
  const names = Object.keys(ALLOCATORS).map((name) => [name, name]);
  const allocator = selectField("allocator", "Allocator", names, { value: given.allocator });
  const pricing = selectField("pricing", "Pricing", []);

  function offerPricings(chosen) {
    const suited = Object.keys(PRICINGS).filter((name) =>
      [undefined, allocator.read()].includes(PRICINGS[name].allocator)
    );
    fill(
      pricing.input,
      optionsOf(
        suited.map((name) => [name, name]),
        chosen,
      ),
    );
    allocator.note.textContent = ALLOCATORS[allocator.read()];
    pricing.note.textContent = PRICINGS[pricing.read()].about;
  }
  for (const field of [allocator, pricing]) {
    field.addEventListener("change", () => offerPricings(pricing.read()));
  }
  offerPricings(given.pricing);
  return [
    row(allocator, pricing),
    more("More settings", [
      row(
        numberField("time_limit_s", "Time limit", { value: given.time_limit_s, unit: "s", optional: true }),
        numberField("beta", "Pre-emption factor", { value: given.beta ?? 2 }),
        numberField("seed", "Seed", { value: given.seed, optional: true }),
      ),
      checkField("certify", "Certify the gap", {
        value: given.certify,
        hint: "Also proves how far from the optimum the result can be.",
      }),
    ]),
  ];
}

export function roundDialog(round) {
  const save = (file, label) =>
    button(
      label,
      () => download(`rounds/${round.id}/${file}`, {}, `round-${shortId(round.id)}-${file}.json`),
    );
  const awards = [
    ["Winner", (award) => h("b", {}, award.ref)],
    ["Channel", channelNames],
    ["Time", (award) => h("div", {}, slotLines(award.slots.map(parseSpan), 3))],
    ["Price", (award) => formatMoney(award.price), "number"],
  ];
  openDialog(`${round.dry_run ? "Dry run" : "Round"} of ${formatMoment(round.created_at)}`, {
    wide: true,
  }).show(
    h(
      "div",
      { class: "fields" },
      h("p", {}, badge(ROUND_STATES[round.status]), ` ${round.allocator}, ${round.pricing}`),
      round.error && notice("bad", round.error),
      round.status === "completed" && [
        roundFigures(round),
        buttonRow(save("result", "Save the result"), save("scenario", "Save the input")),
        round.awards.length > 0 && table("Awards", awards, round.awards),
        round.winners > round.awards.length &&
        h("small", {}, `The first ${round.awards.length} are listed. The result file has all.`),
      ],
    ),
  );
}
