import { patch, post } from "../core/api.js";
import { ruleOf } from "../core/interference.js";
import { formatTime, parseTime } from "../core/time.js";
import { formDialog } from "../ui/dialog.js";
import { h, newId } from "../ui/dom.js";
import { checkField, numberField, textField } from "../ui/fields.js";
import { refusal, row } from "../ui/form.js";
import { button, heading, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";
import { settingsFields } from "./round-parts.js";

const SCHEDULE = ["cron", "allocator", "pricing", "time_limit_s", "beta", "seed", "certify"];
const ALIASES = {
  ...Object.fromEntries(SCHEDULE.map((name) => [`schedule.${name}`, name])),
  market_exists: "name",
  currency_in_use: "currency",
  radius_conflicts_with_leases: "interference_radius_m",
};

export function marketsPage(view) {
  const markets = pagedTable(view, {
    label: "Markets",
    path: "markets",
    columns: [
      ["Market", (market) => h("b", {}, market.name)],
      ["Interference", (market) => twoLines(...ruleOf(market))],
      ["Currency", (market) => market.currency],
      ["Time zone", (market) => market.timezone],
      [
        "Next round",
        ({ schedule, next_round_at: at }) =>
          at
            ? twoLines(formatTime(parseTime(at)), `${schedule.cron} · ${schedule.allocator}`)
            : "When you run one",
      ],
      actionsColumn((market) => button("Edit", () => marketDialog(market), "small")),
    ],
  });
  return [
    heading(
      "Markets",
      "Each market has its own channels, bids, rounds and currency.",
      button("Create a market", () => marketDialog(), "primary"),
    ),
    h("section", { class: "card flush" }, markets),
  ];
}

function radiusHint(market) {
  if (market?.conflict_list) return "It does not count while the market has a conflict list.";
  if (market?.propagation) return "For bids that state no transmitter. Without it, those share with nobody.";
  return "Bidders at least twice this far apart may share a channel. Without it, nobody shares.";
}

function marketDialog(market) {
  const zones = h(
    "datalist",
    { id: newId() },
    Intl.supportedValuesOf("timeZone").map((value) => h("option", { value })),
  );
  const scheduled = checkField("scheduled", "Run rounds on a schedule", { value: market?.schedule });
  const schedule = h(
    "div",
    { class: "fields", hidden: !market?.schedule },
    textField("cron", "Schedule", {
      value: market?.schedule?.cron ?? "0 9 * * mon-fri",
      hint: "Minute, hour, day, month and weekday, in the market's time zone.",
    }),
    settingsFields(market?.schedule ?? {}),
  );
  scheduled.addEventListener("change", () => (schedule.hidden = !scheduled.read()));

  async function act(values) {
    const { name, interference_radius_m, currency, timezone } = values;
    const plan = values.scheduled
      ? Object.fromEntries(SCHEDULE.map((field) => [field, values[field]]))
      : null;
    const terms = { interference_radius_m, currency: currency.toUpperCase(), timezone, schedule: plan };
    if (!/^[A-Z]{3}$/.test(terms.currency))
      throw refusal("currency", "Give a code of three letters, such as EUR.");
    if (!market)
      return post("markets", { name, ...terms }).then(
        () => `Created ${name}. Choose it at the top to work in it.`,
      );
    const changed = Object.entries(terms).filter(([field, value]) => value !== market[field]);
    if (changed.length)
      await patch(`markets/${encodeURIComponent(market.name)}`, Object.fromEntries(changed));
    return "Market saved.";
  }

  formDialog(market ? `Edit ${market.name}` : "Create a market", {
    content: [
      !market && textField("name", "Name", { hint: "It cannot be changed later." }),
      numberField("interference_radius_m", "Interference radius", {
        value: market?.interference_radius_m,
        unit: "m",
        optional: true,
        hint: radiusHint(market),
      }),
      row(
        textField("currency", "Currency", { value: market?.currency ?? "USD" }),
        textField("timezone", "Time zone", {
          value: market?.timezone ?? "UTC",
          attributes: { list: zones.id },
          after: zones,
        }),
      ),
      scheduled,
      schedule,
    ],
    submit: market ? "Save" : "Create",
    aliases: ALIASES,
    act,
  });
}
