import { get } from "../core/api.js";
import { asQuery, hasList, whereabouts } from "../core/interference.js";
import { clamp, counted, formatCount } from "../core/numbers.js";
import { actsAs, hasRole, inMarket, session } from "../core/session.js";
import { loadChannels, openingPeriod } from "../core/supply.js";
import { formatSpan, HOUR, now, parseSpan, toSpan, zone } from "../core/time.js";
import { KINDS } from "../core/words.js";
import { CALENDAR, createChart } from "../timeline/chart.js";
import { loadPeriod, MOST_LEASES } from "../timeline/data.js";
import { formDialog } from "../ui/dialog.js";
import { fill, h, newId } from "../ui/dom.js";
import { optionsOf } from "../ui/fields.js";
import { button, buttonRow, changeLink, heading, iconButton, legend, loading, notice } from "../ui/parts.js";
import { timeField } from "../ui/time-fields.js";
import { noChannels } from "./channels.js";
import { whereFields, whereOf } from "./where.js";

const HELP = "Drag to pan; Ctrl and the wheel, or a pinch, to zoom. Keys: arrows go from lease to lease, " +
  "Shift and arrows pan, + and − zoom.";

export async function timelinePage(view) {
  const [help, range, status] = [h("small", { id: newId() }, HELP), h("strong"), h("small")];
  const [body, warning] = [h("section", { class: "card flush" }, loading()), h("div")];
  const keyBox = h("div");
  const chart = createChart({ signal: view.signal, describedBy: help.id, onMove });
  const place = hasRole("secondary") ? await placeChooser(view, reloadSoon) : null;
  let wanted = view.params.has("lease") &&
    (await get(`leases/${encodeURIComponent(view.params.get("lease"))}`));
  let moved = false; // until the user moves it, the period follows what is on offer
  let loaded = [0, 0];
  let settling = null;

  if (wanted?.slots?.length) {
    const [start, end] = [parseSpan(wanted.slots[0])[0], parseSpan(wanted.slots.at(-1))[1]];
    const margin = Math.max(3 * HOUR, (end - start) / 2);
    chart.setPeriod([start - margin, end + margin]);
    moved = true;
  }

  function showRange() {
    range.textContent = formatSpan(chart.period().map((time) => Math.round(time / 60) * 60));
  }

  function onMove() {
    const [start, end] = chart.period();
    moved = true;
    showRange();
    if (start < loaded[0] || end > loaded[1]) reloadSoon();
  }

  function reloadSoon() {
    status.textContent = "Loading…";
    clearTimeout(settling);
    settling = setTimeout(reload, 120);
  }

  const reload = view.watch(
    async () => {
      const channels = await loadChannels(view.signal);
      if (!channels.length) return fill(body, noChannels());
      const [first, last] = moved ? [] : await openingPeriod(channels, view.signal);
      if (!moved) chart.setPeriod([first - (last - first) / 40, last + (last - first) / 80]);
      const [start, end] = chart.period();
      const period = [2 * start - end, 2 * end - start].map((time) => Math.round(clamp(time, ...CALENDAR)));
      const { rows, leases } = await loadPeriod(channels, period, place?.read(), view.signal);
      if (view.signal.aborted) return;
      loaded = leases.truncated ? [Infinity, -Infinity] : period;
      chart.setRows(rows);
      showRange();
      fill(keyBox, key(rows));
      status.textContent = `${zone} · ${counted(channels.length, "channel")} · ${
        counted(leases.length, "lease")
      }`;
      fill(
        warning,
        place && !place.read()?.location && channels.some(({ area }) => area) &&
          notice(
            "info",
            "Channels with a licence area serve only places inside it. ",
            button("Give your location", place.ask, "link"),
          ),
        leases.truncated &&
          notice(
            "warn",
            `Only ${formatCount(MOST_LEASES)} leases are drawn, so time that looks free may not be. Zoom in.`,
          ),
      );
      if (!chart.element.isConnected) fill(body, content);
      if (wanted) chart.showLease(wanted.id);
      wanted = null;
    },
    { poll: hasRole("secondary") },
  );

  function fit() {
    moved = false;
    reload();
  }

  const content = [
    h(
      "div",
      { class: "toolbar" },
      h("div", { class: "range" }, range, status),
      place?.element,
      controls(chart, fit),
    ),
    warning,
    chart.element,
    h("footer", {}, keyBox, help),
  ];
  const action = hasRole("secondary") ? changeLink("Place a bid", "#/bid", "primary") : null;
  const about = actsAs("primary")
    ? "Each channel's time, by rising frequency. Stacked leases share a channel from " +
      (hasList() ? "sites that are not rivals" : "far enough apart") +
      ", and shading joins the channels of a wide lease."
    : "Your leases, and what is still free at your place. Other bidders stay anonymous.";
  return [heading("Timeline", about, action), body];
}

function controls(chart, fit) {
  const goTo = () =>
    formDialog("Go to a time", {
      content: timeField("time", "Date and time", { value: Math.ceil(chart.period()[0] / HOUR) * HOUR }),
      submit: "Go",
      act: ({ time }) => chart.centre(time),
    });
  return buttonRow(
    h(
      "div",
      { class: "joined" },
      iconButton("earlier", "Earlier", () => chart.pan(-0.4)),
      button("Now", () => chart.centre(now())),
      iconButton("later", "Later", () => chart.pan(0.4)),
    ),
    h(
      "div",
      { class: "joined" },
      iconButton("out", "Zoom out", () => chart.zoom(1 / 1.6)),
      button("Fit", fit),
      iconButton("in", "Zoom in", () => chart.zoom(1.6)),
    ),
    button("Go to…", goTo),
  );
}

function key(rows) {
  const barriers = new Set(rows.filter((row) => row.elsewhere.length).map((row) => row.barrier));
  const leases = hasRole("primary")
    ? [["leased", "Lease"]]
    : Object.entries(KINDS).map(([kind, { name }]) => [kind, `${name} lease`]);
  const others = hasRole("secondary")
    ? [
      ["taken", "Taken"],
      barriers.size > 0 && ["elsewhere", [...barriers].join(" / ")],
    ]
    : [["held", "In use"]];
  return legend([...leases, ["free", "Free"], ...others, ["unavailable", "Unavailable"], ["past", "Past"]]);
}

/** What is free depends on where the bidder is, and on its transmitter. Those of its latest bids come first. */
async function placeChooser(view, onChange) {
  const { items } = await get("bids", inMarket({ order: "desc", limit: 200 }), view.signal);
  const placeOf = ({ location, transmitter, site }) => ({
    location,
    transmitter: session.market.propagation && transmitter,
    site: hasList() ? site : null,
  });
  const nameOf = (place) => whereabouts(place).join(" · ");
  // A site may have any name, so keys have a prefix that keeps them apart from the other choices.
  const keyOf = (place) => `at ${nameOf(place)}`;
  const stated = items.map(placeOf).filter(nameOf);
  const places = new Map(stated.map((place) => [keyOf(place), place]));
  const select = h("select", { id: newId(), onchange });
  let chosen = places.keys().next().value ?? "";

  function offer() {
    const known = [...places].map(([key, place]) => [key, nameOf(place)]);
    const nowhere = hasList() ? "No site" : "No location";
    fill(select, optionsOf([...known, ["", nowhere], ["other", "Another place…"]], chosen));
  }

  function choose(text) {
    chosen = text;
    offer();
    onChange();
  }

  function onchange() {
    if (select.value !== "other") return choose(select.value);
    offer();
    ask();
  }

  function ask() {
    formDialog("Show what is free at a place", {
      content: whereFields({}, { needsLocation: !hasList() }),
      submit: "Show",
      async act(values) {
        const place = whereOf(values);
        // Asking once here puts the refusal of an unknown site beside its field.
        const soon = toSpan([0, HOUR].map((seconds) => Math.ceil(now()) + seconds));
        if (place.site) await get("availability", inMarket({ ...soon, ...asQuery(place), limit: 1 }));
        places.set(keyOf(place), place);
        choose(keyOf(place));
      },
    });
  }

  offer();
  const element = h("div", { class: "inline" }, h("label", { for: select.id }, "Free at"), select);
  return { element, ask, read: () => places.get(chosen) };
}
