// Which pages there are, and who is offered each. It is the API that enforces the roles.

import { accountsPage } from "./views/accounts.js";
import { bidFormPage } from "./views/bid-form.js";
import { bidsPage } from "./views/bids.js";
import { channelsPage } from "./views/channels.js";
import { leasesPage } from "./views/leases.js";
import { mapPage } from "./views/map.js";
import { marketsPage } from "./views/markets.js";
import { roundsPage } from "./views/rounds.js";
import { statementPage } from "./views/statement.js";
import { timelinePage } from "./views/timeline.js";

/** `show` is given `{params, signal, watch}` and returns the page's nodes. `under` keeps it off the menu. */
export const PAGES = [
  { path: "timeline", title: "Timeline", show: timelinePage },
  { path: "map", title: "Map", show: mapPage },
  { path: "channels", title: "Channels", show: channelsPage },
  { path: "bids", title: "Bids", show: bidsPage, role: "secondary" },
  { path: "bid", title: "Bid", show: bidFormPage, role: "secondary", under: "bids" },
  { path: "leases", title: "Leases", show: leasesPage },
  { path: "statement", title: "Statement", show: statementPage },
  { path: "rounds", title: "Rounds", show: roundsPage, role: "operator" },
  { path: "markets", title: "Markets", show: marketsPage, role: "operator" },
  { path: "accounts", title: "Accounts", show: accountsPage, role: "operator" },
];
