// The only module that talks to the broker.

import { announceChange } from "./changes.js";
import { storedKey, storeKey } from "./session.js";
import { setClock } from "./time.js";

/** A refusal, as the API words it. `errors` has one entry for each faulty field or row. */
export class Problem extends Error {
  constructor({ status, code = "", detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.code = code;
    this.errors = errors;
  }
}

/** The address of one of the broker's paths. This module's own address shows a proxy's prefix, if any. */
export const addressOf = (path) => new URL(`../../${path}`, import.meta.url).href;

let unauthenticated = () => {};
let replacingKey = false;

export function onUnauthenticated(listener) {
  unauthenticated = listener;
}

/**
 * A list in the query repeats its parameter, and an empty value leaves it out.
 * @param {string} method
 * @param {string} path
 * @param {RequestInit & {query?: object}} [options]
 */
export async function send(method, path, { query = {}, headers, ...options } = {}) {
  const given = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value != null && value !== "");
  const url = addressOf(`v1/${path}${given.length ? `?${new URLSearchParams(given)}` : ""}`);
  const key = storedKey();
  let reply;
  try {
    reply = await fetch(url, { method, headers: { Authorization: `Bearer ${key}`, ...headers }, ...options });
  } catch {
    throw new Problem({
      status: 0,
      detail: "The broker cannot be reached. Check the connection and try again.",
    });
  }
  setClock(reply.headers.get("Date"));
  if (reply.ok) return reply;
  if (reply.status === 401 && key === storedKey() && !replacingKey) unauthenticated();
  const problem = await reply.json().catch(() => null); // a proxy's error is no problem document
  throw new Problem({
    status: reply.status,
    detail: `The broker answered ${reply.status}. Try again.`,
    ...problem,
  });
}

export const get = async (path, query, signal) => (await send("GET", path, { query, signal })).json();

/** Every item of a list, or its first `most`, in which case `truncated` is set on the array. */
export async function list(path, query, { signal = undefined, most = Infinity } = {}) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { ...query, cursor, limit: 1000 }, signal);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && items.length < most);
  return Object.assign(items, { truncated: Boolean(cursor) });
}

const JSON_BODY = { "Content-Type": "application/json" };

async function write(method, path, options) {
  const answer = await (await send(method, path, options)).json();
  announceChange();
  return answer;
}

// A request whose answer never came keeps its label, so that sending it again does nothing twice.
const unanswered = new Map();

async function postOnce(request, path, options) {
  if (!unanswered.has(request)) unanswered.set(request, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  const headers = { ...options.headers, "Idempotency-Key": unanswered.get(request) };
  try {
    const answer = await write("POST", path, { ...options, headers });
    unanswered.delete(request);
    return answer;
  } catch (error) {
    if (error.status >= 400 && error.status < 500) unanswered.delete(request);
    throw error;
  }
}

export function post(path, content, headers) {
  const body = JSON.stringify(content);
  return postOnce(path + body, path, { body, headers: { ...JSON_BODY, ...headers } });
}

/** A POST that only asks. It changes nothing, so no page is loaded again for it. */
export const rehearse = async (path, content) =>
  (await send("POST", path, { body: JSON.stringify(content), headers: JSON_BODY })).json();

export function upload(path, file, query) {
  const request = JSON.stringify([path, query, file.name, file.size, file.lastModified]);
  return postOnce(request, path, { query, body: file });
}

/** A request refused meanwhile must not sign out: the new key would be lost before it was shown. */
export async function replaceOwnKey(path) {
  replacingKey = true;
  try {
    const account = await (await send("POST", path)).json();
    storeKey(account.key);
    return account;
  } finally {
    replacingKey = false;
  }
}

export const patch = (path, changes) =>
  write("PATCH", path, { body: JSON.stringify(changes), headers: JSON_BODY });

/** The fields of `wanted` that differ from what is stored, or null if none does. */
export function changedFrom(stored, wanted) {
  const changed = Object.entries(wanted).filter(([name, value]) =>
    JSON.stringify(value) !== JSON.stringify(stored[name])
  );
  return changed.length ? Object.fromEntries(changed) : null;
}

export const remove = (path) => write("DELETE", path);

/** A plain link cannot carry the key, so the file is fetched and then handed to the browser. */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await send("GET", path, { query })).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Resolves to `instead` if the broker refuses with this status. */
export const unlessRefused = (request, status, instead) =>
  request.catch((error) => {
    if (error.status !== status) throw error;
    return instead;
  });
