// Whether rounds can run: the workers, the queue, and what has failed.

import { get, post } from "../core/api.js";
import { counted, formatCount } from "../core/numbers.js";
import { formatDuration, formatMoment } from "../core/time.js";
import { ROUND_STATES } from "../core/words.js";
import { confirmDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import {
  badge,
  changeButton,
  figures,
  heading,
  loading,
  notice,
  panel,
  toolbar,
  twoLines,
} from "../ui/parts.js";
import { actionsColumn, keepingFocus, table } from "../ui/table.js";

export const hasWorker = ({ workers }) => workers.some(({ alive }) => alive);

export const noWorkerNotice = () =>
  notice(
    "bad",
    h("b", {}, "No worker is alive, so no round can run. "),
    "Rounds stay queued until one starts. Run “spectrum-broker worker”, or restart the broker.",
  );

export function cancelButton(round) {
  const ask = () =>
    confirmDialog(
      "Cancel this round?",
      "It grants nothing, and its bids are open again for the next round.",
      "Cancel the round",
      () => post(`rounds/${round.id}/cancel`).then(() => "Round cancelled."),
    );
  return changeButton("Cancel round", ask, "small");
}

const WORKERS = [
  ["Worker", (worker) => `Number ${worker.id}`],
  ["State", (worker) => badge(worker.alive ? ["Alive", "good"] : ["Silent", "bad"])],
  ["Last heard", (worker) => `${formatDuration(Math.max(1, Math.round(worker.silent_s)))} ago`],
  ["At work on", (worker) => counted(worker.round_ids.length, "round")],
];

const ROUNDS = [
  ["Market", (round) => twoLines(h("b", {}, round.market), round.dry_run && "Dry run")],
  ["Asked for", (round) => formatMoment(round.created_at)],
  ["State", (round) => twoLines(badge(ROUND_STATES[round.status]), round.error)],
  ["Attempts", (round) => round.attempts, "number"],
];

const section = (title, columns, items) =>
  items.length > 0 && panel(toolbar(h("h2", {}, title)), table(title, columns, items));

export function healthPage(view) {
  const body = h("div", { class: "fields" }, loading());
  async function load() {
    const broker = await get("figures/broker", {}, view.signal);
    const { workers, queue, failed_rounds } = broker;
    const content = [
      hasWorker(broker)
        ? notice(
          "good",
          h("b", {}, "The broker is healthy. "),
          "Its database answers, and a worker is alive to run rounds.",
        )
        : noWorkerNotice(),
      figures([
        ["Workers alive", formatCount(workers.filter(({ alive }) => alive).length)],
        ["Rounds running", formatCount(queue.running)],
        ["Rounds queued", formatCount(queue.queued)],
        queue.queued > 0 && ["Longest wait", formatDuration(Math.max(1, queue.waited_s))],
      ]),
      section("Unfinished rounds", [...ROUNDS, actionsColumn(cancelButton)], queue.rounds),
      section("Workers", WORKERS, workers),
      section("Latest failed rounds", ROUNDS, failed_rounds),
    ];
    keepingFocus(body, () => fill(body, content));
  }
  view.watch(load, { poll: true });
  return [heading("Health", "The workers and the queue of rounds, over all markets."), body];
}
