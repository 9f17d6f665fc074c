import { addressOf } from "../core/api.js";
import { h } from "../ui/dom.js";
import { BadValue, textField } from "../ui/fields.js";
import { form, refusal } from "../ui/form.js";
import { brand, notice } from "../ui/parts.js";

const UNKNOWN = "This key is unknown or revoked. Check it, or ask your operator for a new one.";

export function signInPage(signIn, why) {
  function parse(key) {
    if (/[^ -~]/.test(key)) throw new BadValue(UNKNOWN); // it could not even be sent in a header
    return key;
  }
  const key = textField("key", "API key", {
    parse,
    attributes: { type: "password", autocomplete: "current-password" },
    hint: "It is kept in this tab only, until you close it or sign out.",
  });
  const act = (values) =>
    signIn(values.key).catch((error) => {
      throw error.status === 401 ? refusal("key", UNKNOWN) : error;
    });
  return h(
    "main",
    { class: "sign-in" },
    brand(),
    h(
      "section",
      { class: "card fields" },
      h(
        "div",
        {},
        h("h1", {}, "Sign in"),
        h("p", { class: "muted" }, "Offer, bid for and lease idle radio spectrum."),
      ),
      why && notice("warn", why),
      form({ content: key, submit: "Sign in", act }),
    ),
    h(
      "small",
      {},
      "Your operator issues keys. The first operator key is printed when the broker starts. ",
      h("a", { href: addressOf("docs") }, "API docs"),
    ),
  );
}
