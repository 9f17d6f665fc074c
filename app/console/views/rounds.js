import { get, list } from "../core/api.js";
import { counted, formatCount, formatMoney } from "../core/numbers.js";
import { inMarket } from "../core/session.js";
import { formatTime, parseTime } from "../core/time.js";
import { ROUND_STATES } from "../core/words.js";
import { formDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { optionsOf } from "../ui/fields.js";
import { badge, button, empty, heading, linkButton, notice, twoLines } from "../ui/parts.js";
import { actionsColumn, keepingFocus, pagedTable } from "../ui/table.js";
import { nextRound } from "./bids.js";
import { comparison } from "./compare.js";
import {
  formatGap,
  formatWinners,
  isFinished,
  queueRound,
  roundDialog,
  roundFigures,
  settingsFields,
} from "./round-parts.js";

const POLL_MS = 700;

export function roundsPage(view) {
  const [waiting, latest] = [
    h("span"),
    h("section", { class: "card", "aria-label": "Latest round", hidden: true }),
  ];
  let drawn = null;
  let polling = null;

  view.watch(async () => fill(waiting, `${await openBids(view.signal)} waiting. ${nextRound()}`), {
    poll: true,
  });

  // No event says that a round has begun to run, so an unfinished one is polled.
  const reload = view.watch(async () => {
    const [round] = (await get("rounds", inMarket({ order: "desc", dry_run: false, limit: 1 }), view.signal))
      .items;
    if (!round) return;
    clearTimeout(polling);
    if (!isFinished(round)) polling = setTimeout(reload, POLL_MS);
    if (drawn !== round.id + round.status) keepingFocus(latest, () => fill(latest, progress(round)));
    [drawn, latest.hidden] = [round.id + round.status, false];
  });

  async function run(settings) {
    formDialog("Run a round", {
      content: [
        notice(
          "info",
          h("b", {}, `${await openBids(view.signal)} waiting. `),
          "Winners get leases and are charged. This cannot be undone.",
        ),
        settingsFields(settings),
      ],
      submit: "Run the round",
      act: (values) => queueRound(values).then(() => scrollTo(0, 0)),
    });
  }
  return [
    heading(
      "Rounds",
      waiting,
      button("Run a round", () => run(), "primary"),
    ),
    latest,
    comparison(view, run),
    pastRounds(view),
  ];
}

async function openBids(signal) {
  const open = await list("bids", inMarket({ status: "open" }), { signal, most: 1000 });
  if (open.truncated) return `Over ${formatCount(open.length)} bids are`;
  return open.length ? `${counted(open.length, "bid")} ${open.length === 1 ? "is" : "are"}` : "No bid is";
}

function progress(round) {
  const steps = ["queued", "running", round.status === "failed" ? "failed" : "completed"];
  const step = (status, n) =>
    h(
      "li",
      {
        class: `${status} ${n <= steps.indexOf(round.status) ? "reached" : ""}`,
        "aria-current": status === round.status && "step",
      },
      ROUND_STATES[status][0],
    );
  return [
    h(
      "div",
      { class: "card-head" },
      twoLines(
        h("h2", {}, "Latest round"),
        `${formatTime(parseTime(round.created_at))} · ${round.allocator}, ${round.pricing}`,
      ),
      h("ol", { class: "steps" }, steps.map(step)),
      round.winners > 0 && linkButton("See the timeline", "#/timeline", "small"),
    ),
    h("span", { class: "unseen", role: "status" }, `The round is ${round.status}.`),
    round.error && notice("bad", round.error, " Its bids are open again."),
    round.status === "completed" && roundFigures(round),
  ];
}

function pastRounds(view) {
  const kinds = [
    ["false", "Real rounds"],
    ["true", "Dry runs"],
    ["", "All"],
  ];
  const filter = h("select", { id: "kind", onchange: () => rounds.restart() }, optionsOf(kinds));
  const done = (cell) => (round) => (round.status === "completed" && cell(round)) || "–";
  const rounds = pagedTable(view, {
    label: "Past rounds",
    path: "rounds",
    query: () => inMarket({ order: "desc", dry_run: filter.value }),
    columns: [
      [
        "Asked for",
        (round) =>
          twoLines(
            formatTime(parseTime(round.created_at)),
            round.dry_run ? "Dry run" : !round.requested_by && "By the schedule",
          ),
      ],
      ["Allocator", (round) => twoLines(round.allocator, round.pricing)],
      ["State", (round) => badge(ROUND_STATES[round.status])],
      ["Winners", done(formatWinners), "number"],
      ["Welfare", done((round) => formatMoney(round.welfare)), "number"],
      ["Revenue", done((round) => formatMoney(round.revenue)), "number"],
      ["Certified gap", done(formatGap), "number"],
      actionsColumn((round) =>
        button("Details", async () => roundDialog(await get(`rounds/${round.id}`)), "small"),
      ),
    ],
    whenEmpty: () => empty("None yet", "Once bids have come in, compare allocators above, or run a round."),
  });
  return h(
    "section",
    { class: "card flush" },
    h(
      "div",
      { class: "toolbar" },
      h("h2", {}, "Past rounds"),
      h("div", { class: "inline" }, h("label", { for: "kind" }, "Show"), filter),
    ),
    rounds,
  );
}
