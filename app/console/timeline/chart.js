// The timeline as a control: a canvas that pans, zooms and scrolls, by pointer or by keyboard.

import { clamp } from "../core/numbers.js";
import { DAY, MINUTE, parseTime } from "../core/time.js";
import { h } from "../ui/dom.js";
import { listenForGestures, listenForKeys } from "../ui/gestures.js";
import { createTip, leaseDetails } from "../ui/tip.js";
import { AXIS_HEIGHT, laidOut, laneTop, layOut } from "./layout.js";
import { paint, readTheme } from "./paint.js";
import { along, channelDetails, leaseAt, nearest } from "./picking.js";

const SPAN = { least: MINUTE, most: 400 * DAY };
export const CALENDAR = [2 * DAY, parseTime("9998-01-01T00:00:00Z")];

/** `onMove` is called when the user has changed the period in sight. */
export function createChart({ signal, describedBy, onMove }) {
  const frame = { rows: [], start: 0, end: DAY, chosen: null, theme: null };
  const [canvas, tip] = [h("canvas"), createTip()];
  const extent = h("div", {}, canvas);
  const attributes = { role: "application", "aria-label": "Timeline", "aria-describedby": describedBy };
  const scroller = h("div", { class: "timeline", tabindex: 0, ...attributes, onscroll: redraw }, extent);
  let rowNumber = -1; // where the keyboard is
  let pending = false;

  const span = () => frame.end - frame.start;
  const secondsPerPixel = () => span() / (frame.width - frame.gutter);
  const timeAt = (x) => frame.start + (x - frame.gutter) * secondsPerPixel();

  function redraw() {
    if (!pending) requestAnimationFrame(draw);
    pending = true;
  }

  function draw() {
    pending = false;
    const { clientWidth: width, clientHeight: height, scrollTop: scroll } = scroller;
    if (!width) return;
    Object.assign(frame, { width, height, scroll, gutter: width < 600 ? 76 : 144 });
    frame.theme ??= readTheme(scroller);
    const size = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    paint(pen, frame);
  }

  function setPeriod([start, end]) {
    const length = clamp(end - start, SPAN.least, SPAN.most);
    frame.start = clamp(start, CALENDAR[0], CALENDAR[1] - length);
    frame.end = frame.start + length;
    redraw();
  }

  function move(start, length = span()) {
    tip.hide();
    setPeriod([start, start + length]);
    onMove();
  }

  const pan = (share) => move(frame.start + share * span());

  function zoom(factor, about = frame.start + span() / 2) {
    const length = clamp(span() / factor, SPAN.least, SPAN.most);
    move(about - ((about - frame.start) / span()) * length, length);
  }

  function setRows(rows) {
    const [chosenId, channelId] = [frame.chosen?.lease.id, frame.chosen?.channelId];
    frame.rows = layOut(rows);
    frame.chosen = chosenId ? find(chosenId, channelId) : null;
    if (chosenId && !frame.chosen) tip.hide();
    extent.style.height = `${frame.rows.reduce((sum, row) => sum + row.height, AXIS_HEIGHT)}px`;
    redraw();
  }

  /** A lease's item on that channel, or else on its lowest. */
  function find(id, channelId) {
    const items = frame.rows.flatMap((row) => row.items).filter((item) => item.lease.id === id);
    return items.find((item) => item.channelId === channelId) ?? items[0];
  }

  function explain(row, item, time) {
    const box = scroller.getBoundingClientRect();
    const y = (top) => box.top + AXIS_HEIGHT - scroller.scrollTop + top;
    const x = box.left + frame.gutter + Math.max(0, time - frame.start) / secondsPerPixel();
    const anchor = { x, top: y(row.top), bottom: y(row.top + row.height) };
    if (item) {
      // Clear of all the bars of a wide lease, as far as they are in sight.
      const bars = laidOut(item.block);
      const [first, last] = [bars[0], bars.at(-1)];
      anchor.top = Math.max(box.top, y(laneTop(first.row, first.lane)));
      anchor.bottom = Math.min(box.bottom, y(laneTop(last.row, last.lane)) + last.row.laneHeight);
    }
    if (item) tip.show(item, () => leaseDetails(item.lease), anchor);
    else tip.show(`${row.channel.id} ${time}`, () => channelDetails(row, time), anchor);
    [frame.chosen, rowNumber] = [item, frame.rows.indexOf(row)];
    redraw();
  }

  function clear() {
    frame.chosen = null;
    tip.hide();
    redraw();
  }

  function point(x, y) {
    const top = y - AXIS_HEIGHT + scroller.scrollTop;
    const row = y > AXIS_HEIGHT && frame.rows.find((one) => top < one.top + one.height);
    if (!row) return clear();
    const time = timeAt(Math.max(x, frame.gutter));
    explain(row, x > frame.gutter ? leaseAt(row, top, time, 2 * secondsPerPixel()) : null, time);
  }

  /** Bring a lease, or a channel that has none, into sight and explain it. */
  function visit(row, item) {
    if (!row) return;
    const time = item ? item.slots[0][0] : frame.start + span() / 2;
    if (item && (item.slots[0][1] <= frame.start || time > frame.end - span() / 20)) move(time - span() / 4);
    const top = item ? laneTop(row, item.lane) : row.top;
    scroller.scrollTop = clamp(scroller.scrollTop, top + 60 + AXIS_HEIGHT - scroller.clientHeight, top - 8);
    draw();
    explain(row, item, time);
  }

  function changeRow(step) {
    const row = frame.rows[clamp(rowNumber + step, 0, frame.rows.length - 1)];
    visit(row, row && nearest(row, frame.chosen?.slots[0][0] ?? frame.start));
  }

  const changeLease = (step) =>
    frame.chosen ? visit(frame.chosen.row, along(frame.chosen, step)) : changeRow(0);

  listenForGestures(canvas, {
    point,
    zoom: (factor, x) => zoom(factor, timeAt(x)),
    pan(dx, dy) {
      scroller.scrollTop -= dy;
      move(frame.start - dx * secondsPerPixel());
    },
  });
  listenForKeys(scroller, {
    ArrowLeft: () => changeLease(-1),
    ArrowRight: () => changeLease(1),
    ArrowUp: () => changeRow(-1),
    ArrowDown: () => changeRow(1),
    "Shift+ArrowLeft": () => pan(-0.2),
    "Shift+ArrowRight": () => pan(0.2),
    "+": () => zoom(1.5, frame.chosen?.slots[0][0]),
    "=": () => zoom(1.5, frame.chosen?.slots[0][0]),
    "-": () => zoom(1 / 1.5, frame.chosen?.slots[0][0]),
    Escape: clear,
  });
  scroller.addEventListener(
    "focus",
    () => scroller.matches(":focus-visible") && !frame.chosen && changeRow(0),
  );
  scroller.addEventListener("blur", clear);
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && clear());
  matchMedia("(prefers-color-scheme: dark)").addEventListener(
    "change",
    () => {
      frame.theme = null;
      redraw();
    },
    { signal },
  );
  const [resizes, clock] = [new ResizeObserver(redraw), setInterval(redraw, 5000)];
  resizes.observe(scroller);
  signal.addEventListener("abort", () => {
    resizes.disconnect();
    clearInterval(clock);
  });

  return {
    element: h("div", {}, scroller, tip.element),
    period: () => [frame.start, frame.end],
    centre: (time) => move(time - span() / 2),
    showLease(id) {
      const item = find(id);
      if (!item) return;
      frame.chosen = item;
      scroller.focus();
      visit(item.row, item);
    },
    setPeriod,
    setRows,
    pan,
    zoom,
  };
}
