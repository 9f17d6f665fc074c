import { download } from "../core/api.js";
import { button, buttonGroup } from "./parts.js";

const FORMATS = { csv: "CSV", xlsx: "Excel", ics: "Calendar" };

/** Saves the list at `path` as a file. `query` is a function, since filters change. */
export const exportButtons = (path, query, formats = ["csv", "xlsx"]) =>
  buttonGroup(
    "Export",
    formats.map((format) =>
      button(FORMATS[format], () => download(`${path}/export`, { ...query(), format }, `${path}.${format}`))
    ),
  );
