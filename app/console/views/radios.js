// Radios that speak the SAS-CBSD protocol. The API calls them devices.

import { loadNames } from "../core/accounts.js";
import { patch, post, remove } from "../core/api.js";
import { hasList } from "../core/interference.js";
import { formatBand } from "../core/numbers.js";
import { hasRole, inMarket } from "../core/session.js";
import { formatMoment } from "../core/time.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { checkField, numberField, placeField, powerField, textField } from "../ui/fields.js";
import { more, refusal, row } from "../ui/form.js";
import { badge, changeButton, empty, heading, linkButton, panel, twoLines } from "../ui/parts.js";
import { actionsColumn, pagedTable } from "../ui/table.js";

const BARS = {
  owner: "By its account",
  operator: "By an operator",
  key_change: "Its account's keys were replaced. Check its certificate before you admit it.",
};
const GRANTS = { granted: "granted", authorized: "may transmit", suspended: "suspended" };

export async function radiosPage(view) {
  const nameOf = await loadNames(view.signal);
  const radios = pagedTable(view, {
    label: "Radios",
    path: "devices",
    query: () => inMarket({ order: "desc" }),
    columns: [
      ["Radio", (radio) => twoLines(h("b", {}, radio.serial), radio.fcc_id)],
      hasRole("operator") && ["Account", (radio) => nameOf(radio.account_id), "name"],
      ["State", state],
      [
        "Grants",
        ({ grants }) =>
          grants.length
            ? h(
              "div",
              {},
              grants.map((grant) => h("div", {}, `${formatBand(grant)}, ${GRANTS[grant.status]}`)),
            )
            : "None",
      ],
      actionsColumn(actions),
    ],
    whenEmpty: () =>
      empty(
        "No radio is enrolled",
        "A radio that you program yourself needs no enrolment, only a radio key.",
        linkButton("See the keys", "#/keys"),
      ),
  });
  return [
    heading(
      "Radios",
      "Small cells and proxies that ask for permission over the SAS-CBSD protocol, in this market.",
      changeButton("Enrol a radio", enrol, "primary"),
    ),
    panel(radios),
  ];
}

function state({ barred, barred_by, registered_at }) {
  if (barred) return twoLines(badge(["Barred", "bad"]), BARS[barred_by]);
  return registered_at
    ? twoLines(badge(["Registered", "good"]), formatMoment(registered_at))
    : twoLines(badge(["Enrolled", "info"]), "Not registered yet");
}

const fingerprintField = (value) =>
  textField("certificate_sha256", "Certificate fingerprint", {
    value,
    attributes: { class: "secret" },
    hint: "The SHA-256 of its certificate, or of its proxy's: 64 hex digits, with or without colons.",
  });

function enrol() {
  formDialog("Enrol a radio", {
    content: [
      row(textField("fcc_id", "FCC id"), textField("serial", "Serial number")),
      fingerprintField(),
      hasList() &&
      textField("site", "Site", { optional: true, hint: "Its name in the market's conflict list." }),
      more("Installation and more", [
        row(
          textField("user_id", "User id", {
            optional: true,
            hint: "Your account's id unless you give another.",
          }),
          powerField("max_eirp_dbm", "Certified power", { optional: true, hint: "EIRP in 10 MHz." }),
        ),
        row(
          placeField("location", "Location", { optional: true, hint: "A category B radio needs it." }),
          numberField("height", "Height above ground", { optional: true, unit: "m" }),
        ),
        checkField("indoor", "Indoors"),
      ]),
    ],
    submit: "Enrol",
    aliases: { device_exists: "serial" },
    async act({ location, height, indoor, ...rest }) {
      if ((location === null) !== (height === null)) {
        throw refusal(location ? "height" : "location", "Give both the location and the height, or neither.");
      }
      const installation = location &&
        {
          latitude: location.lat,
          longitude: location.lon,
          height,
          heightType: "AGL",
          indoorDeployment: indoor,
        };
      await post("devices", inMarket({ ...rest, installation }));
      return "Radio enrolled.";
    },
  });
}

function actions(radio) {
  const path = `devices/${radio.id}`;
  const details = () =>
    formDialog(`Certificate of ${radio.serial}`, {
      content: [
        h("p", {}, "It registers with the user id ", h("span", { class: "id" }, radio.user_id), "."),
        fingerprintField(radio.certificate_sha256),
      ],
      submit: "Save",
      act: (values) => patch(path, values).then(() => "Certificate saved."),
    });
  const bar = () =>
    confirmDialog(
      "Bar this radio?",
      `${radio.serial} falls silent within four minutes, until it is admitted again.`,
      "Bar it",
      () => patch(path, { barred: true }).then(() => "Radio barred."),
    );
  const forget = () =>
    confirmDialog(
      "Delete this radio?",
      `${radio.serial} loses its grants, and falls silent within four minutes. Leases stay.`,
      "Delete it",
      () => remove(path).then(() => "Radio deleted."),
    );
  return [
    changeButton("Certificate", details, "small"),
    radio.barred
      ? changeButton("Admit", () => patch(path, { barred: false }), "small")
      : changeButton("Bar", bar, "small"),
    changeButton("Delete", forget, "small"),
  ];
}
