// The frame round every page: the menu, the market, the time zone, and the page that the address names.

import { addressOf, list } from "./core/api.js";
import { watch } from "./core/changes.js";
import { connection } from "./core/events.js";
import { actsAs, chooseMarket, chooseZone, session, zonesOffered } from "./core/session.js";
import { zone } from "./core/time.js";
import { ROLES } from "./core/words.js";
import { PAGES } from "./pages.js";
import { fill, h } from "./ui/dom.js";
import { icon } from "./ui/icons.js";
import { brand, button, notice } from "./ui/parts.js";

export function showShell(app, signal, signOut) {
  const pages = PAGES.filter((page) => !page.role || actsAs(page.role));
  const menu = h("nav", { "aria-label": "Pages" });
  const main = h("main", { tabindex: -1 });
  const trouble = h("div", { class: "trouble" });
  const markets = h("select", { id: "market", onchange: () => change(chooseMarket, markets.value) });
  const zones = h("select", { id: "zone", onchange: () => change(chooseZone, zones.value) });
  const report = (error) => fill(trouble, error && notice("bad", error.message));
  let shown = new AbortController();

  function change(choose, value) {
    choose(value);
    history.replaceState(null, "", location.hash.split("?")[0] || "#/"); // its ids are the old market's
    showChoices();
    showPage();
  }

  function showChoices() {
    offer(
      markets,
      session.markets.map((market) => market.name),
      session.market.name,
    );
    offer(zones, zonesOffered(), zone);
  }

  async function showPage() {
    shown.abort();
    closeDialogs();
    const { signal: left } = (shown = new AbortController());
    const [path, query] = location.hash.slice(2).split("?");
    const page = pages.find((one) => one.path === path) ?? pages[0];
    document.title = `${page.title} · Spectrum Broker`;
    fill(
      menu,
      pages.filter((one) => !one.under).map((one) => menuLink(one, page)),
    );
    report(null);
    const view = {
      params: new URLSearchParams(query),
      signal: left,
      watch: (load, options) => watch(load, { signal: left, report, ...options }),
    };
    const content = await Promise.resolve(page.show(view)).catch((error) => notice("bad", error.message));
    if (!left.aborted) fill(main, content);
  }

  async function navigate() {
    main.focus({ preventScroll: true });
    await showPage();
    scrollTo(0, 0);
  }

  async function reloadMarkets() {
    const before = [session.market.name, zone].join();
    session.markets = await list("markets");
    chooseMarket(session.market.name);
    showChoices();
    if (before !== [session.market.name, zone].join()) showPage();
  }

  fill(
    app,
    h(
      "div",
      { class: "shell" },
      button("Skip to the page", () => main.focus(), "skip"),
      h("aside", {}, brand(), menu, accountBox(signOut)),
      h(
        "div",
        { class: "stage" },
        h(
          "header",
          { class: "context" },
          h("div", {}, h("label", { for: "market" }, "Market"), markets),
          h("div", {}, h("label", { for: "zone" }, "Times in"), zones),
          liveLight(signal),
        ),
        trouble,
        main,
      ),
    ),
  );
  addEventListener("hashchange", navigate, { signal });
  signal.addEventListener("abort", () => {
    shown.abort();
    closeDialogs();
  });
  showChoices();
  watch(reloadMarkets, { signal, report, poll: true });
  showPage();
}

const closeDialogs = () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close());

/** Options are replaced only when they differ, since that would close a list that is open. */
function offer(select, values, chosen) {
  const present = [...select.options].map((option) => option.value);
  if (JSON.stringify(present) !== JSON.stringify(values)) {
    fill(
      select,
      values.map((value) => h("option", { value }, value)),
    );
  }
  select.value = chosen;
}

function menuLink({ path, title }, current) {
  const here = path === (current.under ?? current.path);
  return h("a", { href: `#/${path}`, "aria-current": here && "page" }, icon(path), title);
}

function accountBox(signOut) {
  return h(
    "div",
    { class: "account" },
    h("div", {}, h("strong", {}, session.account.name), h("small", {}, ROLES[session.account.role].name)),
    h("a", { href: addressOf("docs"), target: "_blank" }, "API docs"),
    button("Sign out", signOut, "link"),
  );
}

function liveLight(signal) {
  const light = h("span", { class: "live", role: "status" });
  const show = () => {
    light.textContent = connection.live ? "Live" : "Reconnecting…";
    light.classList.toggle("on", connection.live);
  };
  connection.addEventListener("change", show, { signal });
  show();
  return light;
}
