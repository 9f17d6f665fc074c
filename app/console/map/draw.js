// The map's picture, as SVG in screen pixels, so that lines and words keep their size at any zoom.

import { formatDistance } from "../core/numbers.js";
import { leaseName } from "../core/words.js";
import { svg } from "../ui/dom.js";
import { metresPerUnit, project, roundBelow, unproject, unwrap } from "./projection.js";

const MOST_LABELS = 40;

/** `camera` is `{x, y, scale, width, height}`: its centre, pixels to the unit, and size. */
/** @type {(camera: any, point: number[]) => number[]} */
export const toScreen = (camera, [x, y]) => [
  camera.width / 2 + (x - camera.x) * camera.scale,
  camera.height / 2 + (y - camera.y) * camera.scale,
];

export function draw(camera, { areas, sites }, chosen) {
  const placed = sites
    .map((site) => {
      const [x, y] = toScreen(camera, site.point);
      return { site, x, y, r: ((site.radiusM ?? 0) / metresPerUnit(site.point[1])) * camera.scale };
    })
    .filter(
      ({ x, y, r }) => x > -r - 8 && y > -r - 8 && x < camera.width + r + 8 && y < camera.height + r + 8,
    );
  const live = placed.filter(({ site }) => site.lease);
  return [
    graticule(camera),
    areas.map((area) => licenceArea(camera, area)),
    svg("path", {
      class: "idle-site",
      d: placed
        .filter(({ site }) => !site.lease)
        .map(({ x, y }) => dot(x, y))
        .join(""),
    }),
    live.map(({ site, x, y, r }) =>
      svg(
        "g",
        { class: `site ${site.lease.kind} ${site.lease.id === chosen ? "chosen" : ""}` },
        r > 0 && svg("circle", { class: "reach", cx: x, cy: y, r }),
        svg("circle", { class: "mast", cx: x, cy: y, r: 5 }),
      )
    ),
    live.length <= MOST_LABELS && labels(live),
    scaleBar(camera),
  ];
}

/** Under a conflict list several leases may be at one place. Their names then stand below each other. */
function labels(live) {
  return [...Map.groupBy(live, ({ x, y }) => `${x} ${y}`).values()].map((together) =>
    together.map(({ site, x, y, r }, line) =>
      svg(
        "text",
        { class: "site-name", x, y: y + (r > 8 && r < 70 ? r + 14 : 22) + 15 * line },
        shorten(leaseName(site.lease)),
      )
    )
  );
}

const dot = (x, y) => `M${x - 3.5} ${y}a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0`;

const shorten = (text) => (text.length > 26 ? `${text.slice(0, 25)}…` : text);

function licenceArea(camera, { name, rings, current }) {
  const outlines = rings.map((ring) => ring.map((point) => toScreen(camera, point)));
  const [x, y] = outlines[0].reduce((best, point) =>
    (point[1] - best[1] || point[0] - best[0]) < 0 ? point : best
  );
  return svg(
    "g",
    { class: `area ${current ? "current" : ""}` },
    svg("path", { d: outlines.map((points) => `M${points.join("L")}Z`).join("") }),
    svg("text", { x: x + 2, y: y - 7 }, shorten(name)),
  );
}

function graticule(camera) {
  const { width, height, scale } = camera;
  const [west, north] = unproject(camera.x - width / 2 / scale, camera.y - height / 2 / scale);
  const [east, south] = unproject(camera.x + width / 2 / scale, camera.y + height / 2 / scale);
  const lines = (from, to, pixels, line) => {
    const step = roundBelow(((to - from) * 220) / pixels);
    const first = Math.ceil(from / step);
    return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => line((first + n) * step));
  };
  const degrees = (value, sides) => `${Number(Math.abs(value).toFixed(6))}°${sides[value < 0 ? 1 : 0]}`;
  return svg(
    "g",
    { class: "graticule" },
    lines(west, east, width, (lon) => {
      const [x] = toScreen(camera, project(lon, 0));
      const label = x < width - 60 && svg("text", { x: x + 4, y: 14 }, degrees(unwrap(lon, 0), "EW"));
      return [svg("path", { d: `M${x} 0V${height}` }), label];
    }),
    lines(south, north, height, (lat) => {
      const [, y] = toScreen(camera, project(0, lat));
      const label = y > 34 && y < height - 44 && svg("text", { x: 6, y: y - 4 }, degrees(lat, "NS"));
      return [svg("path", { d: `M0 ${y}H${width}` }), label];
    }),
  );
}

function scaleBar(camera) {
  const metresPerPixel = metresPerUnit(camera.y) / camera.scale;
  const metres = roundBelow(140 * metresPerPixel);
  const y = camera.height - 16;
  return svg(
    "g",
    { class: "scale" },
    svg("path", { d: `M16 ${y - 5}v5h${metres / metresPerPixel}v-5` }),
    svg("text", { x: 22, y: y - 6 }, formatDistance(metres)),
  );
}
