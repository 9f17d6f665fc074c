// What the forms for a bid and for a purchase share: the spectrum that is wanted, and the page round them.

import { h } from "../ui/dom.js";
import { field, frequencyField, textField } from "../ui/fields.js";
import { form, more, refusal, row } from "../ui/form.js";
import { card } from "../ui/parts.js";
import { whereFields, whereOf } from "./where.js";

/** `given` is a bid, or empty. `further` goes among the folded conditions. */
export function requestFields(given, channels, further) {
  const named = h(
    "select",
    { multiple: true, size: Math.min(5, channels.length + 1) },
    channels.map(({ name }) => h("option", { value: name, selected: given.channels?.includes(name) }, name)),
  );
  const readNamed = () =>
    named.selectedOptions.length ? [...named.selectedOptions].map((option) => option.value) : null;
  const areas = channels.filter(({ area }) => area).length;
  return [
    row(
      frequencyField("contiguous_hz", "Width", {
        value: given.contiguous_hz,
        optional: true,
        hint: "In one piece, on adjacent channels. Empty for one channel.",
      }),
      textField("ref", "Label", { value: given.ref, optional: true, hint: "Your own name for it." }),
    ),
    whereFields(given, { hasAreas: areas > 0, needsLocation: areas > 0 && areas === channels.length }),
    more(
      "Conditions",
      [
        row(
          frequencyField("low_hz", "Radio tunes from", { value: given.tuning_range?.low_hz, optional: true }),
          frequencyField("high_hz", "Radio tunes up to", {
            value: given.tuning_range?.high_hz,
            optional: true,
          }),
        ),
        row(
          frequencyField("min_bandwidth_hz", "Least width of a channel", {
            value: given.min_bandwidth_hz,
            optional: true,
          }),
          field("channels", "Only these channels", named, readNamed, { optional: true }),
        ),
        further,
      ],
      Boolean(given.tuning_range || given.min_bandwidth_hz || given.channels || given.keep_open),
    ),
  ];
}

export function requestOf(values) {
  const { ref, contiguous_hz, min_bandwidth_hz, channels, low_hz, high_hz } = values;
  if ((low_hz === null) !== (high_hz === null)) {
    throw refusal(low_hz === null ? "low_hz" : "high_hz", "Give both ends of the range, or neither.");
  }
  const tuning_range = low_hz === null ? null : { low_hz, high_hz };
  return { ref, contiguous_hz, min_bandwidth_hz, channels, tuning_range, ...whereOf(values) };
}

/** `advice` are cards that `update()` themselves as the fields change. They come before the buttons. */
export function requestForm({ content, advice, submit, act }) {
  const element = form({
    content: [card(null, content), h("div", { class: "advice fields" }, advice)],
    submit,
    act,
    cancel: () => location.assign("#/bids"),
  });
  element.classList.add("split");
  element.addEventListener("input", () => advice.forEach((one) => one.update()));
  return element;
}
