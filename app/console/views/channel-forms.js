// Publishing a channel, changing it, and offering more of its time.

import { patch, post } from "../core/api.js";
import { inMarket } from "../core/session.js";
import { formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { checkField, fileField, frequencyField, moneyField, textField } from "../ui/fields.js";
import { refusal, row } from "../ui/form.js";
import { periodFields, spanOf, WHEN_ALIASES, whenFields, whenOf } from "./when.js";

const ALIASES = { ...WHEN_ALIASES, channel_exists: "name", frequency_overlap: "low_hz" };

const termFields = (channel) => [
  row(
    textField("name", "Name", { value: channel.name }),
    moneyField("reserve_per_hour", "Reserve an hour", {
      value: channel.reserve_per_hour,
      hint: "The least that you will accept.",
    }),
  ),
  row(
    frequencyField("low_hz", "Lower edge", { value: channel.low_hz }),
    frequencyField("high_hz", "Upper edge", { value: channel.high_hz }),
  ),
];

const areaField = (hint) =>
  fileField("area", "Licence area", { accept: ".geojson,.json", optional: true, hint });

async function termsOf({ name, reserve_per_hour, low_hz, high_hz, area }) {
  if (high_hz <= low_hz) throw refusal("high_hz", "This must be above the lower edge.");
  const terms = { name, reserve_per_hour, low_hz, high_hz };
  try {
    return area ? { ...terms, area: JSON.parse(await area.text()) } : terms;
  } catch {
    throw refusal("area", "This file is not GeoJSON. Export the area as one polygon or multipolygon.");
  }
}

export function publishDialog() {
  formDialog("Publish a channel", {
    content: [
      termFields({ reserve_per_hour: "0" }),
      areaField("A GeoJSON polygon. Without one, the channel serves any place."),
      h(
        "div",
        {},
        h("h3", {}, "First time on offer"),
        h("small", {}, "You can add more, and repeating time, afterwards."),
      ),
      periodFields(),
    ],
    submit: "Publish",
    aliases: ALIASES,
    async act(values) {
      const channel = await post(
        "channels",
        inMarket({ ...(await termsOf(values)), availability: [spanOf(values)] }),
      );
      return `Published ${channel.name}.`;
    },
  });
}

export function changeDialog(channel) {
  formDialog(`Edit ${channel.name}`, {
    content: [
      termFields(channel),
      areaField(channel.area ? "A GeoJSON polygon, to replace the present one." : "A GeoJSON polygon."),
      channel.area && checkField("anywhere", "Remove the licence area"),
    ],
    submit: "Save",
    aliases: ALIASES,
    async act(values) {
      const terms = { ...(values.anywhere && { area: null }), ...(await termsOf(values)) };
      const changed = Object.entries(terms).filter(([name, value]) => value !== channel[name]);
      if (changed.length) await patch(`channels/${channel.id}`, Object.fromEntries(changed));
      return "Channel saved.";
    },
  });
}

export function offerDialog(channel) {
  formDialog(`Offer time on ${channel.name}`, {
    content: whenFields(),
    submit: "Offer",
    aliases: WHEN_ALIASES,
    act: (values) =>
      post(`channels/${channel.id}/availability`, whenOf(values)).then(() => "The time is on offer."),
  });
}
