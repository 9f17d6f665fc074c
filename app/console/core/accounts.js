// Accounts by name. Only an operator is shown any but its own.

import { list } from "./api.js";
import { hasRole, session } from "./session.js";
import { shortId } from "./words.js";

export const loadAccounts = (signal) =>
  hasRole("operator") ? list("accounts", {}, { signal }) : Promise.resolve([session.account]);

/** Resolves to a function that gives an account's name for its id. */
export async function loadNames(signal) {
  const names = new Map((await loadAccounts(signal)).map(({ id, name }) => [id, name]));
  return (id) => names.get(id) ?? `Account ${shortId(id)}`;
}
