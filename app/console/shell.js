// The frame round every page: the menu, the market, the time zone, and the page that the address names.

import { addressOf, get, list } from "./core/api.js";
import { watch } from "./core/changes.js";
import { connection } from "./core/events.js";
import { canChange, chooseMarket, chooseZone, hasRole, session, zonesOffered } from "./core/session.js";
import { zone } from "./core/time.js";
import { ROLES } from "./core/words.js";
import { pagesOffered } from "./pages.js";
import { fill, h, scrollToTop } from "./ui/dom.js";
import { icon } from "./ui/icons.js";
import { brand, button, notice } from "./ui/parts.js";
import { hasWorker } from "./views/health.js";
import { newsBox } from "./views/news.js";

export function showShell(app, signal, signOut) {
  const menu = h("nav", { class: "menu", "aria-label": "Pages" });
  const tabs = h("nav", { class: "tabs", "aria-label": "In this section" });
  const main = h("main", { tabindex: -1 });
  const trouble = h("section", { class: "trouble", "aria-label": "Trouble" });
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
    const pages = pagesOffered();
    const page = pages.find((one) => one.path === path) ?? pages[0];
    document.title = `${page.title} · Spectrum Broker`;
    const sections = Map.groupBy(pages.filter((one) => !one.unlisted), (one) => one.section);
    fill(menu, [...sections.values()].map(([first]) => menuLink(first, page)));
    fill(tabs, sections.get(page.section).map((one) => tabLink(one, page)));
    tabs.hidden = tabs.children.length < 2;
    fill(main); // or the page that was left could be taken for this one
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
    scrollToTop();
  }

  async function reloadMarkets() {
    const markets = await list("markets", {}, { signal });
    const frame = () => [session.market.name, zone, pagesOffered().length].join();
    const before = frame();
    session.markets = markets;
    chooseMarket(session.awaited ?? session.market.name);
    if (session.awaited === session.market.name) session.awaited = null;
    showChoices();
    if (before !== frame()) showPage();
  }

  fill(
    app,
    h(
      "div",
      { class: "shell" },
      h(
        "aside",
        {},
        button("Skip to the page", () => main.focus(), "skip"),
        brand(),
        menu,
        accountBox(signOut),
      ),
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
        hasRole("secondary") && newsBox(signal),
        tabs,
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

function menuLink({ section, path }, current) {
  const here = section === current.section;
  return h("a", { href: `#/${path}`, "aria-current": here && "true" }, icon(section.toLowerCase()), section);
}

const tabLink = (page, current) =>
  h("a", { href: `#/${page.path}`, "aria-current": page === current && "page" }, page.title);

function accountBox(signOut) {
  return h(
    "div",
    { class: "account" },
    h(
      "div",
      {},
      h("strong", {}, session.account.name),
      h("small", {}, ROLES[session.account.role].name, !canChange() && ", read only"),
    ),
    h("a", { href: addressOf("docs"), target: "_blank" }, "API docs"),
    button("Sign out", signOut, "link"),
  );
}

/** Says whether news is arriving. An operator is also told if no round could run. */
function liveLight(signal) {
  const light = h("span", { role: "status" });
  let idle = false;
  function show() {
    light.className = `live ${!connection.live ? "warn" : idle ? "bad" : "good"}`;
    if (!connection.live) fill(light, "Reconnecting…");
    else fill(light, idle ? h("a", { href: "#/health" }, "No worker") : "Connected");
  }
  async function checkWorkers() {
    const before = idle;
    idle = !hasWorker(await get("figures/broker", {}, signal));
    if (idle !== before) show();
  }
  if (hasRole("operator")) watch(checkWorkers, { signal, poll: true });
  connection.addEventListener("change", show, { signal });
  show();
  return light;
}
