import { changedFrom, list, patch, post } from "../core/api.js";
import { announceChange } from "../core/changes.js";
import { ruleOf } from "../core/interference.js";
import { describeCron, fromCron, RHYTHMS, toCron } from "../core/schedule.js";
import { session } from "../core/session.js";
import { DAY, formatMoment } from "../core/time.js";
import { formDialog } from "../ui/dialog.js";
import { h, newId } from "../ui/dom.js";
import { checkField, frequencyField, numberField, powerField, selectField, textField } from "../ui/fields.js";
import { group, more, refusal, row, shownIf } from "../ui/form.js";
import { changeButton, heading, panel, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable, pageOf } from "../ui/table.js";
import { durationField } from "../ui/time-fields.js";
import { settingsFields } from "./round-parts.js";

const SETTINGS = ["allocator", "pricing", "time_limit_s", "beta", "seed", "certify"];
const MODELS = [
  ["", "None: one radius for all"],
  ["hata-urban", "Town (hata-urban)"],
  ["hata-suburban", "Suburb (hata-suburban)"],
  ["itm-area", "Open country (itm-area)"],
];
const ALIASES = {
  market_exists: "name",
  currency_in_use: "currency",
  radius_conflicts_with_leases: "interference_radius_m",
  channel_below_frequency: "frequency_hz",
};

const isChosen = (market) => Number(market.name === session.market.name);

export function marketsPage(view) {
  // The chosen market comes first, and then the others by name, in reverse.
  async function load(wanted) {
    const all = await list("markets", {}, { signal: view.signal });
    return pageOf(all.reverse().sort((a, b) => isChosen(b) - isChosen(a)), wanted);
  }
  const markets = pagedTable(view, {
    label: "Markets",
    load,
    columns: [
      ["Market", (market) => h("b", {}, market.name)],
      ["Interference", (market) => twoLines(ruleOf(market)[0], ruleOf(market)[1])],
      ["Currency", (market) => market.currency],
      ["Time zone", (market) => market.timezone],
      [
        "Rounds",
        ({ schedule, next_round_at: at }) =>
          at ? twoLines(describeCron(schedule.cron), `Next: ${formatMoment(at)}`) : "When you run one",
      ],
      actionsColumn((market) => changeButton("Edit", () => marketDialog(market), "small")),
    ],
    whenEmpty: () => null,
  });
  return [
    heading(
      "Markets",
      "Each market has its own channels, bids, rounds and currency.",
      changeButton("Create a market", () => marketDialog(), "primary"),
    ),
    panel(markets),
  ];
}

function radiusHint(market) {
  if (market?.conflict_list) return "It does not count while the market has a conflict list.";
  if (market?.propagation) return "For bids that state no transmitter. Without it, those share with nobody.";
  return "Bidders at least twice this far apart may share a channel. Without it, nobody shares.";
}

function scheduleFields(schedule) {
  const given = fromCron(schedule?.cron);
  const rhythm = selectField("rhythm", "Rounds run", Object.entries(RHYTHMS), { value: given.rhythm });
  const at = textField("at", "At", {
    value: given.at ?? "09:00",
    attributes: { type: "time" },
    hint: "In the market's time zone.",
  });
  const cron = textField("cron", "Schedule", {
    value: schedule?.cron ?? "0 9 * * mon-fri",
    hint: "Minute, hour, day, month and weekday, in the market's time zone.",
  });
  return [
    row(
      rhythm,
      shownIf(rhythm, (name) => ["daily", "weekdays"].includes(name), at),
      shownIf(rhythm, (name) => name === "cron", cron),
    ),
    shownIf(rhythm, (name) => name !== "never", more("How rounds decide", settingsFields(schedule ?? {}))),
  ];
}

function propagationFields(given) {
  const model = selectField("model", "Propagation", MODELS, {
    value: given?.model,
    hint: "With a model, bidders state their power and each gets its own radius.",
  });
  const terms = row(
    frequencyField("frequency_hz", "Lowest frequency", {
      value: given?.frequency_hz,
      hint: "No channel may begin below it.",
    }),
    powerField("contour_dbm", "Signal at the radius", { value: given?.contour_dbm, optional: true }),
  );
  return group(model, shownIf(model, Boolean, terms));
}

function termsOf(values) {
  const {
    interference_radius_m,
    timezone,
    publish_prices,
    instant_horizon_s,
    model,
    frequency_hz,
    contour_dbm,
  } = values;
  const currency = values.currency.toUpperCase();
  if (!/^[A-Z]{3}$/.test(currency)) throw refusal("currency", "Give a code of three letters, such as EUR.");
  const settings = Object.fromEntries(SETTINGS.map((name) => [name, values[name]]));
  const schedule = values.rhythm === "never" ? null : { ...settings, cron: toCron(values) };
  const propagation = model && { model, frequency_hz, contour_dbm: contour_dbm ?? undefined };
  return {
    interference_radius_m,
    currency,
    timezone,
    schedule,
    propagation,
    publish_prices,
    instant_horizon_s,
  };
}

function marketDialog(market) {
  const zones = h(
    "datalist",
    { id: newId() },
    Intl.supportedValuesOf("timeZone").map((value) => h("option", { value })),
  );

  async function create(values) {
    const { name } = await post("markets", { name: values.name, ...termsOf(values) });
    session.awaited = name;
    announceChange();
    return `Created ${name}. Invite licence holders and bidders on the page Accounts.`;
  }

  async function save(values) {
    const changes = changedFrom(market, termsOf(values));
    if (changes) await patch(`markets/${encodeURIComponent(market.name)}`, changes);
    return "Market saved.";
  }

  formDialog(market ? `Edit ${market.name}` : "Create a market", {
    content: [
      !market && textField("name", "Name", { hint: "It cannot be changed later." }),
      row(
        textField("currency", "Currency", { value: market?.currency ?? "USD" }),
        textField("timezone", "Time zone", {
          value: market?.timezone ?? "UTC",
          attributes: { list: zones.id },
          after: zones,
        }),
      ),
      scheduleFields(market?.schedule),
      more("Sharing a channel", [
        numberField("interference_radius_m", "Interference radius", {
          value: market?.interference_radius_m,
          unit: "m",
          optional: true,
          hint: radiusHint(market),
        }),
        propagationFields(market?.propagation),
      ]),
      more("Prices", [
        checkField("publish_prices", "Show bidders past prices", {
          value: market?.publish_prices,
          hint: "As quartiles, which give no single bid away.",
        }),
        durationField("instant_horizon_s", "Posted prices reach ahead", {
          value: market?.instant_horizon_s ?? DAY,
          hint: "Time that is bought at a posted price must end within this. Rounds keep the rest.",
        }),
      ]),
    ],
    submit: market ? "Save" : "Create",
    aliases: ALIASES,
    act: market ? save : create,
  });
}
