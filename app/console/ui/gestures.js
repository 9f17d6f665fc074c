// Dragging, pinching and the wheel, for the timeline and the map. Positions are pixels within the element.

const TAP_PX = 4;

/** `pan(dx, dy)`, `zoom(factor, x, y)`, and `point(x, y)` for a hover or a tap. */
export function listenForGestures(element, { pan, zoom, point }) {
  const pointers = new Map();
  let travelled = 0;

  function position(event) {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, position(event));
    travelled = 0;
  });

  element.addEventListener("pointermove", (event) => {
    const [x, y] = position(event);
    if (!pointers.has(event.pointerId)) return point(x, y);
    const [lastX, lastY] = pointers.get(event.pointerId);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (other) {
      const apart = (a, b) => Math.max(1, Math.hypot(a - other[0], b - other[1]));
      zoom(apart(x, y) / apart(lastX, lastY), ...other);
    } else if (travelled > TAP_PX) {
      pan(x - lastX, y - lastY);
    }
  });

  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled <= TAP_PX) point(...position(event));
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  // A plain wheel keeps scrolling the page. A trackpad's pinch arrives as a wheel with Ctrl.
  element.addEventListener(
    "wheel",
    (event) => {
      if (event.ctrlKey || event.metaKey) {
        zoom(2 ** -Math.max(-0.5, Math.min(0.5, event.deltaY / 100)), ...position(event));
      } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        pan(-(event.deltaX || event.deltaY), 0);
      } else return;
      event.preventDefault();
    },
    { passive: false },
  );
}

/** `actions` maps a key, or "Shift+" and an arrow, to what it does. The browser's own shortcuts stay. */
export function listenForKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    const act = (event.shiftKey && actions[`Shift+${event.key}`]) || actions[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
}
