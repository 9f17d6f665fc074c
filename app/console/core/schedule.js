// A market's schedule in plain words. The API keeps it as five fields of cron.

import { session } from "./session.js";
import { formatMoment, now, parseTime } from "./time.js";

const HOURLY = "0 * * * *";
const WEEKDAYS = { daily: "*", weekdays: "mon-fri" };

export const RHYTHMS = {
  never: "When I run one",
  daily: "Every day",
  weekdays: "Monday to Friday",
  hourly: "Every hour",
  cron: "Another schedule (cron)",
};

/** `rhythm` is a key of RHYTHMS, and `at` is a time of day such as 09:00. */
export function fromCron(cron) {
  if (!cron) return { rhythm: "never" };
  if (cron === HOURLY) return { rhythm: "hourly" };
  const [, minute, hour, days] = /^(\d\d?) (\d\d?) \* \* (\S+)$/.exec(cron) ?? [];
  const rhythm = Object.keys(WEEKDAYS).find((name) => WEEKDAYS[name] === days);
  return rhythm ? { rhythm, at: `${hour.padStart(2, "0")}:${minute.padStart(2, "0")}` } : { rhythm: "cron" };
}

export function toCron({ rhythm, at, cron }) {
  if (!(rhythm in WEEKDAYS)) return rhythm === "hourly" ? HOURLY : cron;
  const [hour, minute] = at.split(":").map(Number);
  return `${minute} ${hour} * * ${WEEKDAYS[rhythm]}`;
}

export function describeCron(cron) {
  const { rhythm, at } = fromCron(cron);
  return rhythm === "cron" ? cron : RHYTHMS[rhythm] + (at ? ` at ${at}` : "");
}

/** A round sells only what is still to come when it runs. */
export function soldFrom() {
  const at = session.market.next_round_at;
  return Math.max(now(), at ? parseTime(at) : 0);
}

export function nextRound() {
  const at = session.market.next_round_at;
  return at ? `The next round is on ${formatMoment(at)}.` : "Rounds run when the operator starts them.";
}
