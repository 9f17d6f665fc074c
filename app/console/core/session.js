// Who is signed in, and which market they look at. It is kept for this tab alone, and ends with it.

import { isZone, setZone } from "./time.js";

/** `scope` is that of the key. `awaited` names a market to turn to as soon as it is listed. */
export const session = { account: null, scope: null, markets: [], market: null, awaited: null };

export const storedKey = () => sessionStorage.getItem("key");

export function storeKey(key) {
  if (key) sessionStorage.setItem("key", key);
  else sessionStorage.removeItem("key");
}

export const actsAs = (role) => [role, "operator"].includes(session.account.role);

export const hasRole = (role) => session.account.role === role;

/** A `read` key is offered nothing that changes anything. */
export const canChange = () => session.scope === "full";

/** Only an operator is ever shown a bid or a lease of another account. */
export const isOwn = ({ account_id }) => !account_id || account_id === session.account.id;

export function chooseMarket(name) {
  const named = (wanted) => session.markets.find((market) => market.name === wanted);
  session.market = named(name) ?? named(sessionStorage.getItem("market")) ?? named("default");
  sessionStorage.setItem("market", session.market.name);
  const offered = zonesOffered();
  setZone(offered.find((zone) => zone === sessionStorage.getItem("zone")) ?? offered[0]);
}

/** The market's zone comes first, unless this browser has never heard of it. */
export function zonesOffered() {
  const local = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return [...new Set([session.market.timezone, "UTC", local])].filter(isZone);
}

export function chooseZone(zone) {
  sessionStorage.setItem("zone", zone === session.market.timezone ? "" : zone);
  setZone(zone);
}

/** A query or a body, for the chosen market. */
export const inMarket = (more) => ({ market: session.market.name, ...more });
