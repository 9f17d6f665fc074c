// Following the event stream. Events only say that something changed: pages then read the present state.

import { get, send } from "./api.js";
import { announceChange, pause } from "./changes.js";

const QUIET_MS = 200;
const LONGEST_WAIT_MS = 5000;
const SILENCE_MS = 45_000; // three of the broker's keep-alives

export const connection = Object.assign(new EventTarget(), { live: true });

function setLive(live) {
  connection.live = live;
  connection.dispatchEvent(new Event("change"));
}

const newestId = async (signal) => (await get("events", { order: "desc", limit: 1 }, signal)).items[0]?.id;

/** Resolves once the starting point is known: whatever is loaded after that misses nothing. */
export async function followEvents(signal) {
  keepFollowing(await newestId(signal), signal);
}

async function keepFollowing(cursor, signal) {
  const changed = coalesced(announceChange);
  for (let failures = 0, resumed = false; !signal.aborted; resumed = true) {
    await whenVisible();
    try {
      if (resumed) cursor = await newestId(signal); // one reload stands for all that was missed
      await read(cursor, signal, changed, () => {
        failures = 0;
        setLive(true);
        if (resumed) changed();
      });
    } catch {
      // Whatever ended the stream, the cure is to connect again.
    }
    if (signal.aborted || document.hidden) continue;
    setLive(false);
    await pause(Math.min(1000 * 2 ** failures++, 15_000));
  }
}

/** Uses fetch, because EventSource cannot send the key. */
async function read(cursor, signal, onEvent, onOpen) {
  const stream = new AbortController();
  const close = () => stream.abort();
  signal.addEventListener("abort", close, { signal: stream.signal });
  // A browser has six connections to a host for all its tabs, so a hidden tab gives its own up.
  document.addEventListener("visibilitychange", close, { signal: stream.signal });
  let watchdog = setTimeout(close, SILENCE_MS);
  try {
    const reply = await send("GET", "events/stream", { query: { cursor }, signal: stream.signal });
    const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
    onOpen();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(watchdog);
      watchdog = setTimeout(close, SILENCE_MS);
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop();
      if (lines.some((line) => line.startsWith("id:"))) onEvent();
    }
  } finally {
    clearTimeout(watchdog);
    close();
  }
}

/** One round can bring 100,000 events. Act when they pause, and now and then if they do not. */
function coalesced(act) {
  let timer = null;
  let firstAt = null;
  return () => {
    firstAt ??= performance.now();
    clearTimeout(timer);
    const wait = Math.min(QUIET_MS, firstAt + LONGEST_WAIT_MS - performance.now());
    timer = setTimeout(() => {
      firstAt = null;
      act();
    }, wait);
  };
}

async function whenVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
