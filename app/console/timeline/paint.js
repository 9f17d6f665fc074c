// Drawing one frame. Only what is in sight is visited, so its cost follows the screen and not the market.

import { firstEndingAfter } from "../core/intervals.js";
import { formatBand } from "../core/numbers.js";
import { formatOffset, now } from "../core/time.js";
import { shortId } from "../core/words.js";
import { AXIS_HEIGHT, laidOut, laneTop } from "./layout.js";
import { ticksOf } from "./ticks.js";

const COLOURS =
  "surface text muted line grid unavailable hatch free held past taken elsewhere fixed window sliced leased on-lease now";

/** The style sheet owns the colours, in both themes. */
export function readTheme(element) {
  const style = getComputedStyle(element);
  const colours = COLOURS.split(" ").map((name) => [name, style.getPropertyValue(`--${name}`)]);
  const theme = { ...Object.fromEntries(colours), font: style.fontFamily };
  return { ...theme, hatching: hatching(theme) };
}

function hatching(theme) {
  const pen = new OffscreenCanvas(8, 8).getContext("2d");
  Object.assign(pen, { fillStyle: theme.unavailable, strokeStyle: theme.hatch });
  pen.fillRect(0, 0, 8, 8);
  pen.stroke(new Path2D("M-1 9L9 -1M-1 1L1 -1M7 9L9 7"));
  return pen.createPattern(pen.canvas, "repeat");
}

/** `frame` is `{rows, start, end, width, height, gutter, scroll, theme, chosen}`. */
export function paint(pen, frame) {
  const { start, end, width, height, gutter, scroll } = frame;
  const x = (time) => gutter + ((time - start) / (end - start)) * (width - gutter);
  const y = (top) => AXIS_HEIGHT + top - scroll;
  const scene = { ...frame, pen, x, y };
  const rows = frame.rows.filter((row) => y(row.top) < height && y(row.top + row.height) > AXIS_HEIGHT);
  const ticks = ticksOf(start, end, width - gutter);
  pen.textBaseline = "middle";
  box(scene, frame.theme.hatching, 0, 0, width, height);
  for (const row of rows) paintStates(scene, row);
  for (const { time } of ticks.minor) box(scene, frame.theme.grid, Math.round(x(time)), 0, 1, height);
  for (const block of new Set(rows.flatMap((row) => row.wide.map((item) => item.block)))) {
    paintBlock(scene, laidOut(block));
  }
  for (const row of rows) paintLeases(scene, row);
  for (const item of laidOut(frame.chosen?.block ?? [])) paintChosen(scene, item);
  paintNames(scene, rows);
  paintAxis(scene, ticks);
  paintNow(scene);
}

function box({ pen }, colour, ...rectangle) {
  pen.fillStyle = colour;
  pen.fillRect(...rectangle);
}

function write(
  { pen, theme },
  text,
  left,
  middle,
  { room = Infinity, colour = theme.text, font = "12px" } = {},
) {
  Object.assign(pen, { fillStyle: colour, font: `${font} ${theme.font}` });
  let shown = text;
  for (let keep = Math.min(text.length, Math.ceil(room / 4)); pen.measureText(shown).width > room; keep--) {
    if (keep < 3) return;
    shown = `${text.slice(0, keep - 1)}…`;
  }
  pen.fillText(shown, left, middle);
}

/** Calls `draw(left, right, interval)` for those in sight, skipping any within a pixel already drawn. */
function eachInSight({ start, end, x, gutter, width }, intervals, draw) {
  let drawnTo = -Infinity;
  for (let n = firstEndingAfter(intervals, start); n < intervals.length && intervals[n][0] < end; n++) {
    const left = Math.round(Math.max(x(intervals[n][0]), gutter - 8));
    const right = Math.max(left + 1, Math.round(Math.min(x(intervals[n][1]), width + 8)));
    if (right > drawnTo) draw(left, drawnTo = right, intervals[n]);
  }
}

function paintStates(scene, row) {
  const { theme, y, width } = scene;
  const band = (colour) => (left, right) => box(scene, colour, left, y(row.top), right - left, row.height);
  const present = Math.round(scene.x(now()));
  eachInSight(scene, row.offered, (left, right) => {
    band(theme.free)(left, right);
    if (left < present) band(theme.past)(left, Math.min(right, present));
  });
  eachInSight(scene, row.held, band(theme.held));
  eachInSight(scene, row.taken, band(theme.taken));
  eachInSight(scene, row.elsewhere, band(theme.elsewhere));
  box(scene, theme.surface, 0, y(row.top + row.height) - 2, width, 3);
}

const colourOf = ({ theme }, item) => theme[item.lease.kind ?? "leased"];
const barHeight = (row) => row.laneHeight - (row.laneHeight >= 18 ? 6 : 1);

function paintLeases(scene, row) {
  const { pen, theme, y, gutter } = scene;
  const height = barHeight(row);
  for (const item of row.sliced) paintTie(scene, item, colourOf(scene, item));
  row.lanes.forEach((bars, lane) => {
    const top = y(laneTop(row, lane)) + 1;
    if (top > scene.height || top + height < AXIS_HEIGHT) return;
    eachInSight(scene, bars, (left, right, [, , item, number]) => {
      const width = right - left > 2 ? right - left - 1 : right - left;
      if (width < 12 || height < 12) return box(scene, colourOf(scene, item), left, top, width, height);
      pen.fillStyle = colourOf(scene, item);
      pen.beginPath();
      pen.roundRect(left, top, width, height, 4);
      pen.fill();
      const from = Math.max(left, gutter) + 5;
      const [room, count] = [right - from - 4, item.slots.length];
      const part = count > 1 ? `${number + 1}/${count} ` : "";
      const label = part && room < 56 ? part.trim() : part + (item.lease.ref || shortId(item.lease.id));
      if (room < (part ? 16 : 30)) return;
      write(scene, label, from, top + height / 2 + 1, { room, colour: theme["on-lease"], font: "11px" });
    });
  });
}

/** A pale band behind a wide lease's bars, which joins them from its lowest channel to its highest. */
function paintBlock(scene, items) {
  const middle = (item) => scene.y(laneTop(item.row, item.lane)) + barHeight(item.row) / 2;
  const [top, bottom] = [middle(items[0]), middle(items.at(-1))];
  scene.pen.globalAlpha = 0.3;
  eachInSight(
    scene,
    items[0].slots,
    (left, right) =>
      box(scene, colourOf(scene, items[0]), left, top, Math.max(1, right - left - 1), bottom - top),
  );
  scene.pen.globalAlpha = 1;
}

/** A line under the slices of one lease, which ties them together past whatever lies between. */
function paintTie(scene, item, colour) {
  const [first, last] = [item.slots[0], item.slots.at(-1)];
  if (last[1] < scene.start || first[0] > scene.end || item.row.laneHeight < 18) return;
  const top = scene.y(laneTop(item.row, item.lane)) + 1 + barHeight(item.row);
  const middle = ([start, end]) =>
    Math.round(Math.max(0, Math.min(scene.width + 8, scene.x((start + end) / 2))));
  box(scene, colour, middle(first), top + 2, middle(last) - middle(first) + 2, 1.5);
  for (const slot of item.slots) box(scene, colour, middle(slot), top, 2, 2);
}

function paintChosen(scene, item) {
  const { pen, theme } = scene;
  const top = scene.y(laneTop(item.row, item.lane));
  Object.assign(pen, { strokeStyle: theme.text, lineWidth: 2 });
  pen.beginPath();
  eachInSight(
    scene,
    item.slots,
    (left, right) => pen.roundRect(left - 1, top, right - left + 1, barHeight(item.row) + 2, 5),
  );
  pen.stroke();
  if (item.slots.length > 1) paintTie(scene, item, theme.text);
}

function paintNames(scene, rows) {
  const { theme, y, gutter, height } = scene;
  const [left, narrow] = gutter < 120 ? [8, true] : [16, false];
  box(scene, theme.surface, 0, 0, gutter, height);
  for (const row of rows) {
    const [top, bottom] = [y(row.top), y(row.top + row.height)];
    const middle = Math.min((Math.max(top, AXIS_HEIGHT) + Math.min(bottom, height)) / 2, bottom - 22);
    const room = gutter - left - 4;
    const band = narrow ? formatBand(row.channel).replace(/–.*\s/, " ") : formatBand(row.channel);
    write(scene, row.channel.name, left, middle - 8, { room, font: "600 13px" });
    write(scene, band, left, middle + 9, { room, colour: theme.muted, font: "11px" });
    box(scene, theme.line, 0, bottom - 1, gutter, 1);
  }
}

function paintAxis(scene, { minor, major }) {
  const { theme, x, width, gutter } = scene;
  const quiet = { colour: theme.muted, font: "11px" };
  box(scene, theme.surface, 0, 0, width, AXIS_HEIGHT);
  box(scene, theme.line, 0, AXIS_HEIGHT - 1, width, 1);
  write(scene, formatOffset(scene.start), gutter < 120 ? 8 : 16, 35, quiet);
  for (const { time, label } of minor) {
    box(scene, theme.line, Math.round(x(time)), 28, 1, AXIS_HEIGHT - 28);
    if (x(time) < width - 38) write(scene, label, x(time) + 5, 35, quiet);
  }
  major.forEach(({ time, label }, n) => {
    if (n) box(scene, theme.line, Math.round(x(time)), 6, 1, 22);
    const room = (major[n + 1] ? x(major[n + 1].time) : width) - x(time) - 8;
    if (room > 60) write(scene, label, x(time) + 5, 16, { room, font: "600 12px" });
  });
}

function paintNow(scene) {
  const { pen, theme, height, gutter, width } = scene;
  const at = Math.round(scene.x(now()));
  if (at < gutter || at > width) return;
  box(scene, theme.now, at - 1, AXIS_HEIGHT - 4, 2, height);
  pen.beginPath();
  pen.roundRect(at - 17, 27, 34, 16, 8);
  pen.fill();
  write(scene, "Now", at - 11, 36, { colour: theme.surface, font: "600 10px" });
}
