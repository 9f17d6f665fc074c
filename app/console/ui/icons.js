import { svg } from "./dom.js";

const PATHS = {
  timeline: "M3 5h8M14 5h3M7 10h10M3 15h4M10 15h5",
  map: "M10 18s6-5.2 6-10a6 6 0 0 0-12 0c0 4.8 6 10 6 10zM8 8a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
  channels: "M3 9v2M6.5 6v8M10 3v14M13.5 7v6M17 9v2",
  bids: "M3 3h6.5l8 8-6.5 6.5-8-8zM6.7 6.7h.1",
  leases: "M3 4.5h14V17H3zM7 2.5v3M13 2.5v3M7 11l2 2 4-4",
  statement: "M4.5 2.5h11v15l-2.75-1.5-2.75 1.5-2.75-1.5-2.75 1.5zM7.5 7h5M7.5 11h5",
  rounds: "M2.5 10a7.5 7.5 0 1 0 15 0a7.5 7.5 0 1 0-15 0M8.5 7l4.5 3-4.5 3z",
  markets: "M3 3h5.5v5.5H3zM11.5 3H17v5.5h-5.5zM3 11.5h5.5V17H3zM11.5 11.5H17V17h-5.5z",
  accounts: "M7 6a3 3 0 1 0 6 0a3 3 0 1 0-6 0M4 17c0-3.3 2.7-5 6-5s6 1.7 6 5",
  earlier: "M12 5l-5 5 5 5",
  later: "M8 5l5 5-5 5",
  in: "M5 10h10M10 5v10",
  out: "M5 10h10",
  close: "M5 5l10 10M15 5L5 15",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
