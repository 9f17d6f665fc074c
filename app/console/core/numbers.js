// Money and frequencies are decimals with six places. They never pass through floating point.

import { session } from "./session.js";

const MILLION = 1_000_000n;

export const isDecimal = (text) => /^(\d+(\.\d{0,6})?|\.\d{1,6})$/.test(text);

export function toMillionths(decimal) {
  const [whole, fraction = ""] = decimal.split(".");
  return BigInt(whole + fraction.padEnd(6, "0"));
}

export function fromMillionths(count) {
  const size = count < 0n ? -count : count;
  const fraction = String(size % MILLION)
    .padStart(6, "0")
    .replace(/0+$/, "");
  return `${count < 0n ? "-" : ""}${size / MILLION}${fraction && `.${fraction}`}`;
}

export function formatAmount(decimal) {
  const [whole, fraction = ""] = decimal.split(".");
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, ",").replace("-", "−");
  return `${grouped}.${fraction.padEnd(2, "0")}`;
}

export const formatMoney = (decimal, currency = session.market.currency) =>
  `${formatAmount(decimal)}\u00a0${currency}`;

/** What `seconds` cost at a price for an hour, in millionths and rounded up as the broker does. */
export const costOf = (perHour, seconds) => (toMillionths(perHour) * BigInt(seconds) + 3599n) / 3600n;

export const sumMoney = (amounts) =>
  fromMillionths(amounts.reduce((sum, one) => sum + toMillionths(one), 0n));

export const toMegahertz = (hertz) => fromMillionths(BigInt(hertz));

export const formatWidth = (hertz) => `${toMegahertz(hertz)}\u00a0MHz`;

export const formatBand = ({ low_hz, high_hz }) => `${toMegahertz(low_hz)}–${toMegahertz(high_hz)}\u00a0MHz`;

export const formatCount = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export const formatPercent = (share) => `${(share * 100).toFixed(1)}%`;

export const formatSeconds = (s) =>
  s < 1 ? `${(s * 1000).toFixed(s < 0.01 ? 1 : 0)}\u00a0ms` : `${s.toFixed(1)}\u00a0s`;

export const formatDistance = (m) => (m < 1000 ? `${m}\u00a0m` : `${formatCount(m / 1000)}\u00a0km`);

export const formatPlace = ({ lat, lon }) => `${lat}, ${lon}`;

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
