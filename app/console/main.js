// Start here: take a key from the address, sign in, and show the page that the address names.

import { get, list, onUnauthenticated, unlessRefused } from "./core/api.js";
import { followEvents } from "./core/events.js";
import { chooseMarket, session, storedKey, storeKey } from "./core/session.js";
import { showShell } from "./shell.js";
import { radioKeyPage } from "./views/radio-key.js";
import { signInPage } from "./views/sign-in.js";

const app = document.getElementById("app");
let signedIn = new AbortController();

/** A signed-in link has its key in the fragment, which no server or proxy is sent. */
function takeLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  if (!link.has("key")) return null;
  history.replaceState(null, "", location.pathname);
  return link;
}

async function signIn(key, marketName) {
  signedIn.abort();
  const { signal } = (signedIn = new AbortController());
  storeKey(key);
  // No route names a key's scope, so it is told from what the key may read.
  const account = await unlessRefused(get("me"), 403, null);
  if (signal.aborted) return;
  if (!account) {
    session.scope = "radio";
    return app.replaceChildren(radioKeyPage(signal, () => signOut()));
  }
  const [markets, isFull] = await Promise.all([
    list("markets"),
    unlessRefused(get("webhooks", { limit: 1 }), 403, false),
    followEvents(signal),
  ]);
  if (signal.aborted) return;
  Object.assign(session, { account, markets, scope: isFull ? "full" : "read", awaited: null });
  chooseMarket(marketName);
  showShell(app, signal, () => signOut());
}

function signOut(why) {
  signedIn.abort();
  storeKey(null);
  session.account = session.scope = null;
  showSignIn(why);
}

function showSignIn(why) {
  document.title = "Sign in · Spectrum Broker";
  app.replaceChildren(signInPage(signIn, why));
  app.querySelector("input").focus();
}

function start(link) {
  const key = link?.get("key") ?? storedKey();
  if (!key) return showSignIn();
  signIn(key, link?.get("market")).catch((error) => showSignIn(error.message));
}

onUnauthenticated(() => {
  storeKey(null);
  if (session.scope) signOut("Your key no longer works. Ask your operator for a new one.");
});
addEventListener("hashchange", () => {
  const link = takeLink();
  if (link) start(link);
});
start(takeLink());
