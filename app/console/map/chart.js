// The map as a control. A scene is `{areas: [{name, rings, current}], sites: [{point, lease, radiusM}]}`.

import { clamp } from "../core/numbers.js";
import { fill, h, svg } from "../ui/dom.js";
import { listenForGestures, listenForKeys } from "../ui/gestures.js";
import { button, iconButton } from "../ui/parts.js";
import { createTip, leaseDetails } from "../ui/tip.js";
import { draw, toScreen } from "./draw.js";
import { metresPerUnit } from "./projection.js";

const SCALE = { least: 60, most: 1e8 };
const STEP_PX = 60;

export function createMap({ signal, describedBy }) {
  const camera = { x: 0, y: 0, scale: 1e5, width: 0, height: 0 };
  const [picture, tip] = [svg("svg"), createTip()];
  const attributes = { role: "application", "aria-label": "Map", "aria-describedby": describedBy };
  const surface = h("div", { class: "map", tabindex: 0, ...attributes }, picture);
  let scene = { areas: [], sites: [] };
  let chosen = null;
  let moved = false; // until the user moves it, the map holds all of the scene
  let pending = false;

  function redraw() {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      Object.assign(camera, { width: surface.clientWidth, height: surface.clientHeight });
      if (!camera.width) return;
      if (!moved) frameScene();
      fill(picture, draw(camera, scene, chosen));
    });
  }

  function frameScene() {
    const reach = ({ point: [x, y], radiusM }) => {
      const r = Math.max(radiusM ?? 0, 200) / metresPerUnit(y);
      return [
        [x - r, y - r],
        [x + r, y + r],
      ];
    };
    const current = scene.areas.filter((area) => area.current || !scene.sites.length);
    const points = [...scene.sites.flatMap(reach), ...current.flatMap((area) => area.rings.flat())];
    if (!points.length) return;
    const [[west, east], [north, south]] = [0, 1].map((axis) =>
      points.reduce(
        ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
        [9, -9],
      )
    );
    const scale = Math.min((camera.width - 48) / (east - west), (camera.height - 96) / (south - north));
    Object.assign(camera, {
      x: (west + east) / 2,
      y: (north + south) / 2,
      scale: clamp(scale, SCALE.least, SCALE.most),
    });
  }

  function pan(dx, dy) {
    camera.x -= dx / camera.scale;
    camera.y = clamp(camera.y - dy / camera.scale, -3, 3);
    moved = true;
    tip.hide();
    redraw();
  }

  function zoom(factor, x = camera.width / 2, y = camera.height / 2) {
    const [dx, dy] = [x - camera.width / 2, y - camera.height / 2];
    pan(-dx, -dy);
    camera.scale = clamp(camera.scale * factor, SCALE.least, SCALE.most);
    pan(dx, dy);
  }

  function fit() {
    moved = false;
    redraw();
  }

  /** Mark a lease's site and explain it. Null clears the mark. */
  function choose(id) {
    const site = id && scene.sites.find((one) => one.lease?.id === id);
    if (chosen !== id) redraw();
    chosen = id;
    if (!site) return tip.hide();
    const [box, [x, y]] = [surface.getBoundingClientRect(), toScreen(camera, site.point)];
    const top = box.top + clamp(y, 0, box.height);
    tip.show(site, () => leaseDetails(site.lease), {
      x: box.left + clamp(x, 0, box.width),
      top: top - 6,
      bottom: top + 20,
    });
  }

  function point(x, y) {
    const away = (site) =>
      Math.hypot(...toScreen(camera, site.point).map((value, axis) => value - [x, y][axis]));
    const reach = (site) => Math.max(14, ((site.radiusM ?? 0) / metresPerUnit(site.point[1])) * camera.scale);
    const under = scene.sites.filter((site) => site.lease && away(site) <= reach(site));
    choose(under.sort((a, b) => away(a) - away(b))[0]?.lease.id ?? null);
  }

  listenForGestures(surface, { pan, zoom, point });
  listenForKeys(surface, {
    ArrowLeft: () => pan(STEP_PX, 0),
    ArrowRight: () => pan(-STEP_PX, 0),
    ArrowUp: () => pan(0, STEP_PX),
    ArrowDown: () => pan(0, -STEP_PX),
    "+": () => zoom(1.5),
    "=": () => zoom(1.5),
    "-": () => zoom(1 / 1.5),
    Escape: () => choose(null),
  });
  surface.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && choose(null));
  const resizes = new ResizeObserver(redraw);
  resizes.observe(surface);
  signal.addEventListener("abort", () => resizes.disconnect());

  const controls = h(
    "div",
    { class: "joined map-controls" },
    iconButton("out", "Zoom out", () => zoom(1 / 1.6)),
    button("Fit", fit),
    iconButton("in", "Zoom in", () => zoom(1.6)),
  );
  function show(next) {
    scene = next;
    tip.hide();
    redraw();
  }
  return { element: h("div", { class: "map-frame" }, surface, controls, tip.element), show, choose, fit };
}
