// The fields that say where a radio stands and how strong it is, as far as the market takes them.

import { hasList } from "../core/interference.js";
import { session } from "../core/session.js";
import { checkField, numberField, placeField, powerField, textField } from "../ui/fields.js";
import { refusal, row } from "../ui/form.js";

/** `given` is a bid, or empty. */
export function whereFields(given, { needsLocation = false, hasAreas = false }) {
  const { propagation, interference_radius_m: radius } = session.market;
  const uses = [
    needsLocation && hasAreas
      ? "Every channel here has a licence area, and serves only places inside it."
      : hasAreas && "Channels with a licence area need it.",
    !hasList() && (radius || propagation) && "It lets you share a channel with distant users.",
  ];
  const { eirp_dbm, height_m, indoor } = given.transmitter ?? {};
  return [
    row(
      placeField("location", "Location", {
        value: given.location,
        optional: !needsLocation,
        hint: uses.filter(Boolean).join(" "),
      }),
      hasList() &&
        textField("site", "Site", {
          value: given.site,
          optional: true,
          hint: "Its name in the market's conflict list. With none, you share with nobody.",
        }),
    ),
    propagation && [
      row(
        powerField("eirp_dbm", "Power", {
          value: eirp_dbm,
          optional: true,
          hint: "EIRP. A weaker transmitter fits in more often.",
        }),
        numberField("height_m", "Antenna height", { value: height_m, unit: "m", optional: true }),
      ),
      checkField("indoor", "The antenna is indoors", { value: indoor }),
    ],
  ];
}

/** What has been typed so far. A transmitter counts only once it is whole. */
export function whereSoFar(
  { location = null, site = null, eirp_dbm = null, height_m = null, indoor = false },
) {
  const isWhole = location && eirp_dbm !== null && height_m !== null;
  return { location, site, transmitter: isWhole ? { eirp_dbm, height_m, indoor } : null };
}

export function whereOf(values) {
  const where = whereSoFar(values);
  if (!where.transmitter && (values.eirp_dbm ?? values.height_m ?? null) !== null) {
    const lacking = ["eirp_dbm", "height_m", "location"].find((name) => values[name] === null);
    throw refusal(lacking, "A transmitter needs a power, a height and a location.");
  }
  return where;
}
