// Mercator, which keeps circles round. Its unit is the radian, and y grows southward as on a screen.

import { clamp } from "../core/numbers.js";

const EARTH_RADIUS_M = 6_371_008.8; // the sphere on which the broker measures interference
const RADIANS = Math.PI / 180;

/** Longitudes are taken within half a turn of `near`, so that the date line splits nothing. */
export const unwrap = (lon, near) => lon - 360 * Math.round((lon - near) / 360);

export const project = (lon, lat) => [lon * RADIANS, -Math.asinh(Math.tan(clamp(lat, -89, 89) * RADIANS))];

export const unproject = (x, y) => [x / RADIANS, Math.atan(Math.sinh(-y)) / RADIANS];

/** How many metres one unit spans at this `y`. */
export const metresPerUnit = (y) => EARTH_RADIUS_M / Math.cosh(y);

export function ringsOf(area, near) {
  const polygons = area.type === "Polygon" ? [area.coordinates] : area.coordinates;
  return polygons.flatMap((rings) => {
    const [[first]] = rings[0];
    const turn = unwrap(first, near) - first;
    return rings.map((ring) => bent(ring).map(([lon, lat]) => project(lon + turn, lat)));
  });
}

/** An edge is straight in degrees, so a long one is curved here. */
function bent(ring) {
  return ring.flatMap(([lon, lat], n) => {
    const [toLon, toLat] = ring[n + 1] ?? [lon, lat];
    const steps = Math.max(1, Math.ceil(Math.abs(toLat - lat) * 4));
    return Array.from({ length: steps }, (_, k) => [
      lon + ((toLon - lon) * k) / steps,
      lat + ((toLat - lat) * k) / steps,
    ]);
  });
}

/** The largest of 1, 2, 5, 10, 20… that is at most `limit`. */
export function roundBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number(([5, 2, 1].find((digit) => digit * power <= limit) * power).toPrecision(1));
}
