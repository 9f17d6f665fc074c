// Keeping pages fresh. A page says how to load itself, and is loaded again when anything has changed.

const POLL_MS = 20_000;
const RETRY_MS = 5000;
const changes = new EventTarget();

export const announceChange = () => changes.dispatchEvent(new Event("change"));

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const isInSight = () => !document.hidden && !document.querySelector("dialog[open]");

/**
 * Run `load` now and after every change, never twice at once. Returns a function that runs it again.
 * `poll` is for what has no event: a new bid, or what other accounts do.
 */
export function watch(load, { signal, report = (_error) => {}, poll = false }) {
  let running = false;
  let stale = false;
  let failed = false;

  async function run() {
    stale = true;
    if (running) return;
    running = true;
    while (stale && !signal.aborted) {
      stale = false;
      try {
        await load();
        if (failed) report(null);
        failed = false;
      } catch (error) {
        if (signal.aborted) break;
        if (error.status === undefined) reportError(error); // a fault of ours, not a refusal
        failed = true;
        report(error);
      }
    }
    running = false;
  }

  const timers = [setInterval(() => failed && run(), RETRY_MS)];
  if (poll) timers.push(setInterval(() => isInSight() && run(), POLL_MS));
  signal.addEventListener("abort", () => timers.forEach(clearInterval));
  changes.addEventListener("change", run, { signal });
  queueMicrotask(run); // once the caller has its handle
  return run;
}
