// Dry runs of several allocators on the open bids, side by side.

import { formatMoney, formatPercent, formatSeconds } from "../core/numbers.js";
import { ALLOCATORS, ROUND_STATES } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { choiceField, numberField } from "../ui/fields.js";
import { form, refusal } from "../ui/form.js";
import { badge, button, card, twoLines } from "../ui/parts.js";
import { actionsColumn, keepingFocus, table } from "../ui/table.js";
import { strip } from "./free-time.js";
import { followRound, formatGap, formatWinners, queueRound } from "./round-parts.js";

/** `commit` is given the dry run whose settings the operator wants for a real round. */
export function comparison(view, commit) {
  const results = h("div", { class: "fields" });
  const choices = Object.entries(ALLOCATORS).map(([value, about]) => ({ value, label: value, about }));

  async function act({ allocators, time_limit_s }) {
    if (!allocators.length) throw refusal("allocators", "Choose at least one.");
    const runs = allocators.map((allocator) => ({ allocator, status: "queued" }));
    function show(n, round) {
      runs[n] = round;
      keepingFocus(results, () => fill(results, resultTable(runs, commit)));
    }
    // One at a time, so that leaving the page leaves no queue in the way of a real round.
    for (const [n, allocator] of allocators.entries()) {
      if (view.signal.aborted) break;
      const queued = await queueRound({ allocator, time_limit_s, certify: true, dry_run: true });
      await followRound(queued, (round) => show(n, round), view.signal);
    }
  }

  const content = [
    choiceField("allocators", "Allocators", choices, {
      type: "checkbox",
      value: ["pvg", "greedy", "best"],
      style: "across",
    }),
    numberField("time_limit_s", "Time limit for each", { value: 5, unit: "s" }),
  ];
  return card(
    "Compare allocators",
    h(
      "p",
      { class: "muted" },
      "A dry run decides on the open bids, but grants nothing and leaves them open.",
    ),
    h("div", { class: "compare" }, form({ content, submit: "Compare by dry run", act })),
    results,
  );
}

function resultTable(runs, commit) {
  const done = (cell) => (run) => (run.status === "completed" ? cell(run) : null);
  const most = Math.max(...runs.map((run) => Number(run.welfare ?? 0))) || 1; // only for the bars' length
  const welfare = (run) =>
    h("div", {}, formatMoney(run.welfare), strip([[0, Number(run.welfare)]], [0, most], "fixed"));
  const slow = (run) =>
    run.status === "running" && run.allocator === "best" && "Its first use can take a minute.";
  return [
    table(
      "Comparison",
      [
        ["Allocator", (run) => h("b", {}, run.allocator)],
        [
          "Welfare",
          (run) => done(welfare)(run) ?? twoLines(badge(ROUND_STATES[run.status]), run.error ?? slow(run)),
          "wide",
        ],
        ["Certified gap", done((run) => formatGap(run) ?? "–"), "number"],
        ["Winners", done(formatWinners), "number"],
        ["Utilisation", done((run) => formatPercent(run.utilisation)), "number"],
        ["Time", done((run) => formatSeconds(run.allocate_s)), "number"],
        actionsColumn(done((run) => button("Run for real", () => commit(run), "small"))),
      ],
      runs,
    ),
    h(
      "small",
      {},
      "Welfare is the sum of the winners' values. The certified gap is the most by which it can fall short " +
        "of the optimum. Sharing a channel can take utilisation above 100%.",
    ),
  ];
}
