// Which pages there are, and who is offered each. It is the API that enforces the roles.

import { actsAs, canChange, hasRole } from "./core/session.js";
import { accountsPage } from "./views/accounts.js";
import { activityPage } from "./views/activity.js";
import { balancesPage } from "./views/balances.js";
import { bidFormPage } from "./views/bid-form.js";
import { bidsPage } from "./views/bids.js";
import { buyPage } from "./views/buy.js";
import { channelsPage } from "./views/channels.js";
import { demandPage } from "./views/demand.js";
import { healthPage } from "./views/health.js";
import { keysPage } from "./views/keys.js";
import { leasesPage } from "./views/leases.js";
import { mapPage } from "./views/map.js";
import { marketsPage } from "./views/markets.js";
import { pricesPage, showsPrices } from "./views/prices.js";
import { radiosPage } from "./views/radios.js";
import { roundsPage } from "./views/rounds.js";
import { statementPage } from "./views/statement.js";
import { timelinePage } from "./views/timeline.js";
import { webhooksPage } from "./views/webhooks.js";

/**
 * @typedef {object} Page
 * @property {string} section Its entry in the menu. The pages of a section are its tabs.
 * @property {string} path
 * @property {string} title
 * @property {(view: object) => any} show Is given `{params, signal, watch}`, and returns the page's nodes.
 * @property {boolean} [offered] True unless it is given.
 * @property {boolean} [unlisted] It has no tab, and is reached by a button.
 */

export function pagesOffered() {
  const [operator, holder, bidder] = [hasRole("operator"), actsAs("primary"), actsAs("secondary")];
  const trades = { offered: bidder && canChange(), unlisted: true };
  /** @type {Page[]} */
  const pages = [
    { section: "Timeline", path: "timeline", title: "Timeline", show: timelinePage },
    { section: "Timeline", path: "map", title: "Map", show: mapPage },
    { section: "Channels", path: "channels", title: "Channels", show: channelsPage },
    { section: "Channels", path: "demand", title: "Demand", show: demandPage, offered: holder },
    { section: "Channels", path: "prices", title: "Past prices", show: pricesPage, offered: showsPrices() },
    { section: "Bids", path: "bids", title: "Bids", show: bidsPage, offered: bidder },
    { section: "Bids", path: "bid", title: "Bid", show: bidFormPage, ...trades },
    { section: "Bids", path: "buy", title: "Buy now", show: buyPage, ...trades },
    { section: "Leases", path: "leases", title: "Leases", show: leasesPage },
    { section: "Rounds", path: "rounds", title: "Rounds", show: roundsPage, offered: operator },
    { section: "Rounds", path: "health", title: "Health", show: healthPage, offered: operator },
    { section: "Billing", path: "balances", title: "Balances", show: balancesPage, offered: operator },
    { section: "Billing", path: "statement", title: "Statement", show: statementPage },
    { section: "Activity", path: "activity", title: "Activity", show: activityPage },
    { section: "Settings", path: "markets", title: "Markets", show: marketsPage, offered: operator },
    { section: "Settings", path: "accounts", title: "Accounts", show: accountsPage, offered: operator },
    { section: "Settings", path: "keys", title: "Keys", show: keysPage },
    { section: "Settings", path: "radios", title: "Radios", show: radiosPage, offered: bidder },
    { section: "Settings", path: "webhooks", title: "Webhooks", show: webhooksPage, offered: canChange() },
  ];
  return pages.filter(({ offered = true }) => offered);
}
