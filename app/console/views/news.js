// Tells a bidder, on every page, what rounds and licence holders have done since it last looked.

import { get } from "../core/api.js";
import { watch } from "../core/changes.js";
import { session } from "../core/session.js";
import { formatSpan, parseSpan } from "../core/time.js";
import { bidName, isPurchase, leaseName } from "../core/words.js";
import { fill, h } from "../ui/dom.js";
import { button, buttonRow, linkButton, notice } from "../ui/parts.js";

const MOST_READ = 100;
const MOST_SHOWN = 3;

const bidOf = ({ data, bid_id }) => bidName({ ref: data.ref, id: bid_id });
const leaseOf = ({ data, lease_id }) => leaseName({ ref: data.ref, id: lease_id });
const placeOf = ({ data }) =>
  `${(data.channels ?? [data.channel]).join(" + ")}, ${formatSpan(parseSpan(data.slots[0]))}`;

const NEWS = {
  "bid.won": (event) => `${bidOf(event)} has won ${placeOf(event)}.`,
  "bid.lost": (event) => `${bidOf(event)} has lost.`,
  "lease.moved": (event) => `${leaseOf(event)} has moved to ${placeOf(event)}.`,
  "lease.cut": (event) => `${leaseOf(event)} has lost some of its time to the licence holder.`,
  "lease.revoked": (event) => `${leaseOf(event)} has lost all its remaining time to the licence holder.`,
};

export function newsBox(signal) {
  const box = h("section", { class: "news", "aria-label": "News", "aria-live": "polite" });
  // Kept beyond the tab, so that what happened overnight is news in the morning. Ids sort by time.
  const mark = `read by ${session.account.id}`;
  let drawn = null;

  function dismiss(id) {
    localStorage.setItem(mark, id);
    fill(box);
  }

  async function load() {
    const { items } = await get("events", { order: "desc", limit: MOST_READ }, signal);
    const unread = items.filter(({ id }) => id > (localStorage.getItem(mark) ?? ""));
    const news = unread.filter((event) => event.type in NEWS && !isPurchase(event));
    if (news[0]?.id === drawn) return; // or a screen reader would hear it again
    drawn = news[0]?.id;
    const others = news.length - MOST_SHOWN;
    const lines = news.slice(0, MOST_SHOWN).map((event) => h("li", {}, NEWS[event.type](event)));
    const rest = others > 0 &&
      h("li", {}, `And ${unread.length === MOST_READ ? "at least " : ""}${others} more.`);
    const actions = buttonRow(
      linkButton("See all", "#/activity", "small"),
      button("Dismiss", () => dismiss(news[0].id), "small"),
    );
    fill(box, news.length > 0 && notice("info", h("ul", {}, lines, rest), actions));
  }
  watch(load, { signal });
  return box;
}
