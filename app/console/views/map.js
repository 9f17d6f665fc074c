import { list } from "../core/api.js";
import { hasList, lackOf, radiusOf } from "../core/interference.js";
import { intervalAt } from "../core/intervals.js";
import { counted, formatBand, formatCount, formatDistance, formatPlace } from "../core/numbers.js";
import { hasRole, inMarket, session } from "../core/session.js";
import { loadChannels, offeredIn, openingPeriod } from "../core/supply.js";
import { DAY, formatSpan, MINUTE, now, parseSpan, toSpan } from "../core/time.js";
import { channelNames, KINDS, leaseName } from "../core/words.js";
import { createMap } from "../map/chart.js";
import { project, ringsOf, unwrap } from "../map/projection.js";
import { fill, h, newId } from "../ui/dom.js";
import { optionsOf, selectField } from "../ui/fields.js";
import { readFields } from "../ui/form.js";
import { empty, heading, legend, loading, notice, twoLines } from "../ui/parts.js";
import { keepingFocus } from "../ui/table.js";
import { timeField } from "../ui/time-fields.js";
import { noChannels } from "./channels.js";

const MOST_LEASES = 20_000;
const MOST_LISTED = 100;
const STEP_S = 5 * MINUTE;

export function mapPage(view) {
  const help = h("small", { id: newId() }, "Drag or use the arrow keys to pan; + and − zoom. North is up.");
  const map = createMap({ signal: view.signal, describedBy: help.id });
  const [body, side, blank] = [
    h("section", { class: "card flush" }, loading()),
    h("div", { class: "map-side" }),
    h("div"),
  ];
  const channelField = selectField("channel", "Channel", []);
  const momentField = timeField("moment", "Moment", { hint: null });
  const slider = h("input", { type: "range", step: STEP_S, "aria-label": "Move through time" });
  const [about, key] = [h("span", {}, explainMap()), h("div")];
  let data = null;
  let moment = null;

  const reload = view.watch(
    async () => {
      const channels = await loadChannels(view.signal);
      if (!channels.length) return fill(body, noChannels());
      const wanted = channelField.input.value || view.params.get("channel");
      const channel = channels.find(({ id }) => id === wanted) ?? channels.find(({ area }) => area) ??
        channels[0];
      const period = await periodFor(channel, moment, view.signal);
      const query = inMarket({ channel_id: channel.id, ...toSpan(period) });
      const leases = await list("leases", query, { signal: view.signal, most: MOST_LEASES });
      const held = leases.map((lease) => ({ lease, slots: lease.slots.map(parseSpan) }));
      data = {
        channels,
        channel,
        period,
        held,
        truncated: leases.truncated,
        offered: await offeredIn(channel, period),
      };
      const choices = channels.map((one) => [one.id, `${one.name} (${formatBand(one)})`]);
      fill(channelField.input, optionsOf(choices, channelField.input.value || channel.id));
      if (moment === null) momentField.set(moment = busiest(held) ?? period[0]);
      Object.assign(slider, { min: Math.floor(period[0] / STEP_S) * STEP_S, max: period[1] - 1 });
      slider.value = moment;
      about.textContent = explainMap();
      fill(key, mapLegend());
      if (!map.element.isConnected) fill(body, content);
      show();
    },
    { poll: hasRole("secondary") },
  );

  function show() {
    const live = data.held.filter(({ slots }) => intervalAt(slots, moment));
    const scene = sceneOf(data, live);
    const isBlank = !scene.sites.length && !scene.areas.length;
    map.show(scene);
    map.element.hidden = isBlank;
    fill(
      blank,
      isBlank &&
        empty(
          "Nothing to draw",
          "The map shows licence areas, and leases that have a location. " +
            "Give a channel an area, or choose another channel.",
        ),
    );
    keepingFocus(side, () => fill(side, sidePanel(data, live, moment, map)));
  }

  channelField.addEventListener("change", () => {
    map.fit();
    reload();
  });
  slider.addEventListener("input", () => {
    momentField.set(moment = Number(slider.value));
    slider.ariaValueText = momentField.input.value.replace("T", " ");
    show();
  });
  momentField.addEventListener("change", () => {
    const { values, errors } = readFields(momentField.parentNode);
    if (errors.length) return momentField.setError(errors[0].message);
    slider.value = moment = values.moment;
    if (moment >= data.period[0] && moment < data.period[1]) show();
    else reload();
  });

  const content = [
    h("div", { class: "toolbar map-choices" }, channelField, momentField, slider),
    h("div", { class: "map-layout" }, h("div", {}, map.element, blank), side),
    h("footer", {}, key, help),
  ];
  return [heading("Map", about), body];
}

function explainMap() {
  const { propagation, interference_radius_m: radius } = session.market;
  const rule = hasList()
    ? "The market's conflict list says who may share it, and distance does not."
    : propagation || radius
    ? "Leases may share it as long as their circles do not overlap."
    : "This market has no interference radius, so nobody shares a channel.";
  return `Who holds a channel where, to scale. ${rule}`;
}

function mapLegend() {
  const { propagation, interference_radius_m: radius } = session.market;
  const reach = propagation ? "each lease's own radius" : radius && formatDistance(radius);
  const sites = [
    ...Object.entries(KINDS).map(([kind, { name }]) => [`round ${kind}`, name]),
    !hasList() && reach && ["reach", `Interference, ${reach}`],
    ["idle", "Leased at another time"],
  ];
  const areas = [
    ["area", "Licence area"],
    ["other-area", "Another channel's area"],
  ];
  return legend(hasRole("primary") ? areas : [...sites, ...areas]);
}

async function periodFor(channel, moment, signal) {
  const period = await openingPeriod([channel], signal);
  if (moment === null) return period;
  const isNear = moment > period[0] - DAY && moment < period[1] + DAY;
  return isNear
    ? [Math.min(period[0], moment), Math.max(period[1], moment + 1)]
    : [moment - DAY, moment + DAY];
}

/** Now, if anyone holds the channel. Otherwise when most do. */
function busiest(held) {
  const present = now();
  const begun = held.map(({ slots }) => intervalAt(slots, present)?.[0]).filter(Boolean);
  // The whole minute, unless a lease has begun since.
  if (begun.length) return Math.max(Math.floor(present / MINUTE) * MINUTE, ...begun);
  const steps = held.flatMap(({ slots }) =>
    slots.flatMap(([start, end]) => [
      [start, 1],
      [end, -1],
    ])
  );
  let [count, most, when] = [0, 0, null];
  for (const [time, step] of steps.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    if ((count += step) > most) [most, when] = [count, time];
  }
  return when;
}

function sceneOf({ channels, channel, held }, live) {
  const placed = live.map(({ lease }) => lease).filter((lease) => lease.location);
  // Each place has one dot, which a live lease covers. It keeps room for the widest circle that it ever has.
  const dots = new Map();
  for (const { lease } of held.filter(({ lease }) => lease.location)) {
    const place = formatPlace(lease.location);
    dots.set(place, { ...lease.location, radiusM: Math.max(radiusOf(lease), dots.get(place)?.radiusM ?? 0) });
  }
  const licensed = channels.filter((one) => one.area);
  const near = dots.values().next().value?.lon ?? (channel.area ?? licensed[0]?.area)?.coordinates.flat(3)[0];
  const site = ({ lat, lon }, radiusM, lease) => ({ point: project(unwrap(lon, near), lat), radiusM, lease });
  const sameArea = Map.groupBy(licensed, (one) => JSON.stringify(one.area));
  return {
    sites: [
      ...[...dots.values()].map((place) => site(place, place.radiusM)),
      ...placed.map((lease) => site(lease.location, radiusOf(lease), lease)),
    ],
    areas: [...sameArea.values()].map((group) => {
      const current = group.includes(channel);
      return { name: (current ? channel : group[0]).name, rings: ringsOf(group[0].area, near), current };
    }),
  };
}

function explainRivalry(lease) {
  if (lackOf(lease)) return `No ${lackOf(lease)}, so it shares with nobody`;
  if (hasList()) return `At ${lease.site}${lease.location ? "" : ", with no location to draw"}`;
  return session.market.propagation && `Radius ${formatDistance(radiusOf(lease))}`;
}

function sidePanel({ channel, offered, truncated }, live, moment, map) {
  const entry = ({ lease, slots }) => {
    const [mark, unmark] = [() => map.choose(lease.id), () => map.choose(null)];
    const attributes = { href: `#/timeline?lease=${lease.id}`, "data-id": lease.id };
    const block = lease.channels.length > 1 && h("div", {}, `On ${channelNames(lease)}`);
    const rivalry = !hasRole("primary") && h("div", {}, explainRivalry(lease));
    return h(
      "li",
      {},
      h(
        "a",
        { ...attributes, onfocus: mark, onpointerenter: mark, onblur: unmark, onpointerleave: unmark },
        h("i", { class: `swatch round ${lease.kind ?? "leased"}` }),
        twoLines(leaseName(lease), [formatSpan(intervalAt(slots, moment)), block, rivalry]),
      ),
    );
  };
  const idle = intervalAt(offered, moment)
    ? "Move the slider to see another moment."
    : "The channel is not on offer then.";
  return [
    h("h2", {}, `${live.length ? counted(live.length, "lease") : "No lease"} at this moment`),
    live.length ? h("ul", {}, live.slice(0, MOST_LISTED).map(entry)) : h("p", { class: "muted" }, idle),
    live.length > MOST_LISTED && h("small", {}, `The first ${MOST_LISTED} are listed.`),
    truncated && notice("warn", `Only the channel's first ${formatCount(MOST_LEASES)} leases are shown.`),
    !channel.area && h("small", {}, "This channel has no licence area: it serves any place."),
    hasRole("primary") && h("small", {}, "Bidders' locations are not shown to licence holders."),
    hasRole("secondary") && h("small", {}, "Only your own leases are shown."),
  ];
}
