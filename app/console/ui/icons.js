import { svg } from "./dom.js";

const PATHS = {
  timeline: "M3 5h8M14 5h3M7 10h10M3 15h4M10 15h5",
  channels: "M3 9v2M6.5 6v8M10 3v14M13.5 7v6M17 9v2",
  bids: "M3 3h6.5l8 8-6.5 6.5-8-8zM6.7 6.7h.1",
  leases: "M3 4.5h14V17H3zM7 2.5v3M13 2.5v3M7 11l2 2 4-4",
  billing: "M4.5 2.5h11v15l-2.75-1.5-2.75 1.5-2.75-1.5-2.75 1.5zM7.5 7h5M7.5 11h5",
  rounds: "M2.5 10a7.5 7.5 0 1 0 15 0a7.5 7.5 0 1 0-15 0M8.5 7l4.5 3-4.5 3z",
  activity: "M2.5 10h3l2.5-6 4 12 2.5-6h3",
  settings: "M3 6h7M14 6h3M3 14h3M10 14h7M10 6a2 2 0 1 0 4 0a2 2 0 1 0-4 0M6 14a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
  earlier: "M12 5l-5 5 5 5",
  later: "M8 5l5 5-5 5",
  in: "M5 10h10M10 5v10",
  out: "M5 10h10",
  close: "M5 5l10 10M15 5L5 15",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
