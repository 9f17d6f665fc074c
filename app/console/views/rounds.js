import { get, list } from "../core/api.js";
import { counted, formatCount, formatMoney } from "../core/numbers.js";
import { nextRound } from "../core/schedule.js";
import { canChange, inMarket } from "../core/session.js";
import { formatMoment } from "../core/time.js";
import { ROUND_STATES } from "../core/words.js";
import { formDialog } from "../ui/dialog.js";
import { fill, h, scrollToTop } from "../ui/dom.js";
import { filter } from "../ui/fields.js";
import {
  badge,
  button,
  changeButton,
  empty,
  heading,
  linkButton,
  notice,
  panel,
  toolbar,
  twoLines,
} from "../ui/parts.js";
import { actionsColumn, keepingFocus, pagedTable } from "../ui/table.js";
import { comparison } from "./compare.js";
import { cancelButton, hasWorker, noWorkerNotice } from "./health.js";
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
const STAGES = {
  loading: "reading the bids",
  allocating: "choosing winners",
  pricing: "working out prices",
  verifying: "checking the result",
  storing: "granting leases",
};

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

  const trouble = h("div", { class: "problem" });
  view.watch(async () => {
    const isIdle = !hasWorker(await get("figures/broker", {}, view.signal));
    if (isIdle !== trouble.hasChildNodes()) fill(trouble, isIdle && noWorkerNotice());
  }, { poll: true });

  // No event says that a round has begun to run, so an unfinished one is polled.
  const reload = view.watch(async () => {
    const [round] = (await get("rounds", inMarket({ order: "desc", dry_run: false, limit: 1 }), view.signal))
      .items;
    if (!round) return;
    clearTimeout(polling);
    if (!isFinished(round)) polling = setTimeout(reload, POLL_MS);
    const state = [round.id, round.status, round.stage].join();
    if (drawn !== state) keepingFocus(latest, () => fill(latest, progress(round)));
    [drawn, latest.hidden] = [state, false];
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
      act: (values) => queueRound(values).then(scrollToTop),
    });
  }
  return [
    heading(
      "Rounds",
      waiting,
      changeButton("Run a round", () => run(), "primary"),
    ),
    trouble,
    latest,
    canChange() && comparison(view, run),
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
      status === "running" && round.stage && `: ${STAGES[round.stage] ?? round.stage}`,
    );
  return [
    h(
      "div",
      { class: "card-head" },
      twoLines(
        h("h2", {}, "Latest round"),
        `${formatMoment(round.created_at)} · ${round.allocator}, ${round.pricing}`,
      ),
      h("ol", { class: "steps" }, steps.map(step)),
      round.winners > 0 && linkButton("See the timeline", "#/timeline", "small"),
      !isFinished(round) && cancelButton(round),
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
  const kind = filter("Show", kinds, () => rounds.restart());
  const done = (cell) => (round) => (round.status === "completed" && cell(round)) || "–";
  const rounds = pagedTable(view, {
    label: "Past rounds",
    path: "rounds",
    query: () => inMarket({ order: "desc", dry_run: kind.read() }),
    columns: [
      [
        "Asked for",
        (round) =>
          twoLines(
            formatMoment(round.created_at),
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
        button("Details", async () => roundDialog(await get(`rounds/${round.id}`)), "small")
      ),
    ],
    whenEmpty: () => empty("None yet", "Once bids have come in, compare allocators above, or run a round."),
  });
  return panel(toolbar(h("h2", {}, "Past rounds"), kind), rounds);
}
