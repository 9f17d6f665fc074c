// Publishing a channel or a band, changing it, and offering more of its time.

import { changedFrom, patch, post, remove } from "../core/api.js";
import { counted } from "../core/numbers.js";
import { inMarket, session } from "../core/session.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { checkField, fileField, frequencyField, moneyField, powerField, textField } from "../ui/fields.js";
import { group, more, refusal, row, shownIf } from "../ui/form.js";
import { WHEN_ALIASES, whenFields, whenOf } from "./when.js";

const ALIASES = { ...WHEN_ALIASES, channel_exists: "name", frequency_overlap: "low_hz" };

const edgeFields = ({ low_hz = null, high_hz = null }) =>
  row(
    frequencyField("low_hz", "Lower edge", { value: low_hz }),
    frequencyField("high_hz", "Upper edge", { value: high_hz }),
  );

function edgesOf({ low_hz, high_hz }) {
  if (high_hz <= low_hz) throw refusal("high_hz", "This must be above the lower edge.");
  return { low_hz, high_hz };
}

const priceFields = ({ reserve_per_hour = null, instant_price_per_hour = null }, optional = false) => {
  const unit = `${session.market.currency} an hour`;
  return row(
    moneyField("reserve_per_hour", "Reserve price", {
      value: reserve_per_hour,
      unit,
      optional,
      hint: "The least that you accept for one channel in a round.",
    }),
    moneyField("instant_price_per_hour", "Posted price", {
      value: instant_price_per_hour,
      unit,
      optional: true,
      hint: "Lets anyone buy free time at once, with no round.",
    }),
  );
};

const areaField = (hint) =>
  fileField("area", "Licence area", { accept: ".geojson,.json", optional: true, hint });

/** Only where bids can state their power, since no other bid could win such a channel. */
const powerLimitField = (value) =>
  (session.market.propagation || value != null) &&
  powerField("max_eirp_dbm", "Limit on power", {
    value,
    optional: true,
    hint: "EIRP. Only bids that state no more are served.",
  });

async function areaOf(file) {
  try {
    return file ? { area: JSON.parse(await file.text()) } : {};
  } catch {
    throw refusal("area", "This file is not GeoJSON. Export the area as a polygon or multipolygon.");
  }
}

async function termsOf(values) {
  const { name, reserve_per_hour, instant_price_per_hour, max_eirp_dbm = null } = values;
  return {
    name,
    reserve_per_hour,
    instant_price_per_hour,
    max_eirp_dbm,
    ...edgesOf(values),
    ...(await areaOf(values.area)),
  };
}

/**
 * What an offer or a reclaim acts on: `name` for its title, `fields` to ask, and the `path` and `body` of
 * its request. `ahead` is the time on offer.
 */
export const oneChannel = ({ id, name, ahead }) => ({
  name,
  ahead,
  fields: () => null,
  path: `channels/${id}`,
  body: () => ({}),
});

/** The same for those of the caller's channels that lie in a range, which at first spans `channels`. */
export const band = (channels, ahead) => ({
  name: "a band",
  ahead,
  fields: () => [
    edgeFields({ low_hz: channels[0].low_hz, high_hz: channels.at(-1).high_hz }),
    h("small", {}, "It holds for all your own channels between these edges."),
  ],
  path: "bands",
  body: (values) => inMarket(edgesOf(values)),
});

export function publishDialog() {
  const offers = checkField("offers", "Offer time now", { value: true });
  const limit = powerLimitField();
  let lone = null;

  // A lone channel takes its time in a second request. If that is refused, the next try mends the same channel.
  async function publishOne(terms, when) {
    lone = await (lone ? patch(`channels/${lone.id}`, terms) : post("channels", inMarket(terms)));
    if (when) await post(`channels/${lone.id}/availability`, when);
    return `Published ${lone.name}.`;
  }

  async function act(values) {
    const [terms, when] = [await termsOf(values), values.offers && whenOf(values)];
    const { channel_width_hz } = values;
    if (channel_width_hz === null) return publishOne(terms, when);
    const time = when && { availability: when.intervals, recurrence: when.recurrence };
    const { channels } = await post("bands", inMarket({ ...terms, channel_width_hz, ...time }));
    return `Published ${counted(channels.length, "channel")}.`;
  }

  formDialog("Publish channels", {
    content: [
      row(
        textField("name", "Name"),
        frequencyField("channel_width_hz", "Channel width", {
          optional: true,
          hint: "Divides the range into numbered channels. Empty for one.",
        }),
      ),
      edgeFields({}),
      priceFields({}),
      areaField("A GeoJSON file, such as a county's border. Without one, any place is served."),
      offers,
      shownIf(offers, Boolean, group(whenFields())),
      limit && more("Power", limit),
    ],
    submit: "Publish",
    aliases: ALIASES,
    act,
  });
}

export function changeDialog(channel) {
  formDialog(`Edit ${channel.name}`, {
    content: [
      textField("name", "Name", { value: channel.name }),
      edgeFields(channel),
      priceFields(channel),
      areaField(channel.area ? "A GeoJSON file, to replace the present area." : "A GeoJSON file."),
      channel.area && checkField("anywhere", "Remove the licence area"),
      powerLimitField(channel.max_eirp_dbm),
    ],
    submit: "Save",
    aliases: ALIASES,
    async act(values) {
      const changes = changedFrom(channel, {
        ...(values.anywhere && { area: null }),
        ...(await termsOf(values)),
      });
      if (changes) await patch(`channels/${channel.id}`, changes);
      return "Channel saved.";
    },
  });
}

export function changeBandDialog(target) {
  formDialog("Change a band's prices", {
    content: [
      target.fields(),
      priceFields({}, true),
      h("small", {}, "What you leave empty stays as it is. Leases keep their prices."),
      checkField("unposted", "Stop selling at a posted price"),
      more("Area and power", [areaField("A GeoJSON file, to replace the present areas."), powerLimitField()]),
    ],
    submit: "Save",
    async act({ low_hz, high_hz, area, unposted, ...terms }) {
      if (unposted && terms.instant_price_per_hour) {
        throw refusal("instant_price_per_hour", "Leave this empty to stop selling at a posted price.");
      }
      const changes = {
        ...Object.fromEntries(Object.entries(terms).filter(([, value]) => value !== null)),
        ...(unposted && { instant_price_per_hour: null }),
        ...(await areaOf(area)),
      };
      if (!Object.keys(changes).length) {
        throw refusal("reserve_per_hour", "Give at least one thing to change.");
      }
      const { channels } = await patch("bands", { ...target.body({ low_hz, high_hz }), ...changes });
      return `Changed ${counted(channels.length, "channel")}.`;
    },
  });
}

export function offerDialog(target) {
  formDialog(`Offer time on ${target.name}`, {
    content: [target.fields(), whenFields()],
    submit: "Offer",
    aliases: WHEN_ALIASES,
    act: (values) =>
      post(`${target.path}/availability`, { ...target.body(values), ...whenOf(values) }).then(() =>
        "The time is on offer."
      ),
  });
}

export const retireDialog = (channel) =>
  confirmDialog(
    `Retire ${channel.name}?`,
    "It leaves the market for good, and its name and frequencies become free. Its past leases and earnings stay. " +
      "Time that is still leased must be reclaimed first.",
    "Retire it",
    () => remove(`channels/${channel.id}`).then(() => `Retired ${channel.name}.`),
  );
