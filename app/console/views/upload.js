// Importing a sheet: a dry run shows how it was read, or what is wrong in each row, before anything is stored.

import { upload } from "../core/api.js";
import { counted, formatCount } from "../core/numbers.js";
import { inMarket } from "../core/session.js";
import { zone } from "../core/time.js";
import { explainWarning } from "../core/words.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { fileField, selectField, textField } from "../ui/fields.js";
import { asSentence, form, more, row } from "../ui/form.js";
import { notice, toast } from "../ui/parts.js";
import { table } from "../ui/table.js";

const MOST_ERRORS = 100;
const MOST_WARNINGS = 5;

function readingOptions() {
  const choose = (name, label, choices) => selectField(name, label, [["", "As the file shows"], ...choices]);
  return [
    row(
      choose("date_order", "Date order", [
        ["dmy", "Day first (dmy)"],
        ["mdy", "Month first (mdy)"],
        ["ymd", "Year first (ymd)"],
      ]),
      choose("decimal", "Decimal mark", [
        ["point", "Point: 1.5"],
        ["comma", "Comma: 1,5"],
      ]),
      choose("clock_change", "At a clock change", [
        ["earlier", "The earlier moment"],
        ["later", "The later moment"],
      ]),
    ),
    row(
      choose("duration_unit", "Duration unit", [
        ["s", "Seconds"],
        ["min", "Minutes"],
        ["h", "Hours"],
        ["d", "Days"],
      ]),
      choose(
        "frequency_unit",
        "Frequency unit",
        ["Hz", "kHz", "MHz", "GHz"].map((unit) => [unit, unit]),
      ),
      textField("timezone", "Time zone", { value: zone }),
    ),
    row(
      textField("sheet", "Worksheet", { optional: true }),
      textField("encoding", "Encoding", { optional: true }),
    ),
    textField("ignore_column", "Columns to ignore", {
      optional: true,
      parse: (text) => text.split(";").map((title) => title.trim()),
      hint: "Their titles, with semicolons between. The API calls this option ignore_column.",
    }),
  ];
}

/** `sheet` is `{path, noun, verb, titles, columns}`; the columns are the preview's. */
export function uploadDialog(sheet) {
  const dialog = openDialog(`Upload ${sheet.noun}s`, { wide: true });
  const file = fileField("file", "Spreadsheet", {
    accept: ".csv,.tsv,.txt,.xlsx",
    hint: `CSV or Excel, with columns such as ${sheet.titles}. Times with no offset are read in ${zone}.`,
  });
  const options = more("How to read it", readingOptions());
  const faults = h("div", { class: "fields" });
  const choosing = form({
    content: [file, faults, options],
    submit: "Preview",
    act: preview,
    cancel: dialog.close,
  });

  async function preview({ file: chosen, ...settings }) {
    fill(faults);
    const copy = await snapshot(chosen);
    try {
      const report = await upload(sheet.path, copy, inMarket({ ...settings, dry_run: true }));
      dialog.show(confirmation(report, copy, settings));
    } catch (error) {
      if (/\boption\b/.test(JSON.stringify([error.message, error.errors]))) options.open = true;
      if (!error.errors?.some((fault) => fault.row)) throw error;
      fill(faults, faultTable(error.errors));
    }
  }

  function confirmation(report, copy, settings) {
    const what = counted(report.found, sheet.noun);
    async function act() {
      await upload(sheet.path, copy, inMarket(settings));
      dialog.close();
      toast(`Imported ${what}.`);
    }
    const content = [
      notice("good", h("b", {}, `${copy.name} holds ${what}, with no faults. `), "Nothing is stored yet."),
      report.ignored_columns.length > 0 &&
      notice("warn", `These columns are not read: ${report.ignored_columns.join(", ")}.`),
      warningsNotice(report),
      table("Preview", [["Row", (item) => item.row], ...sheet.columns], report.preview),
      h(
        "small",
        {},
        report.found > report.preview.length && `The first ${report.preview.length} are shown. `,
        howRead(report.reading),
      ),
    ];
    return form({
      content,
      submit: `${sheet.verb} ${what}`,
      act,
      cancel: () => dialog.show(choosing),
      cancelLabel: "Back",
    });
  }

  file.addEventListener("change", () => file.input.files.length && choosing.requestSubmit());
  file.input.addEventListener("click", () => (file.input.value = "")); // or choosing it again, mended, is no change
  dialog.show(choosing);
}

/** What is stored must be what was previewed, even if the file is saved again in between. */
async function snapshot(file) {
  try {
    return new File([await file.arrayBuffer()], file.name, { lastModified: file.lastModified });
  } catch {
    throw Object.assign(new Error("The file has changed or moved. Choose it again."), { status: 0 });
  }
}

function warningsNotice({ warnings = [] }) {
  const lines = warnings.slice(0, MOST_WARNINGS).map((warning) =>
    h("div", {}, `Row ${warning.row}: ${explainWarning(warning)}`)
  );
  const rest = warnings.length > MOST_WARNINGS && h("div", {}, "There are more.");
  return lines.length > 0 && notice("warn", h("b", {}, "Some of these bids may not win."), lines, rest);
}

function faultTable(errors) {
  const columns = [
    ["Row", (fault) => fault.row ?? "–"],
    ["Column", (fault) => fault.field],
    ["Fault", (fault) => asSentence(fault.message)],
  ];
  return [
    notice(
      "bad",
      h("b", {}, `${counted(errors.length, "fault")} found, and nothing stored. `),
      "Mend the file and choose it again, or say below how to read it.",
    ),
    table("Faults", columns, errors.slice(0, MOST_ERRORS)),
    errors.length > MOST_ERRORS && h("small", {}, `And ${formatCount(errors.length - MOST_ERRORS)} more.`),
  ];
}

function howRead({ columns, sheet, timezone }) {
  const read = columns.map(
    ({ column, field, unit }) =>
      `${column}${column === field ? "" : ` as ${field}`}${unit ? ` (${unit})` : ""}`,
  );
  return [
    sheet && `Worksheet: ${sheet}.`,
    `Columns read: ${read.join(", ")}.`,
    timezone && `Times were read in ${timezone}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
