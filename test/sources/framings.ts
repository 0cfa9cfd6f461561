import { csvFormat, framingOf, jsonFormat, textFormat } from "../../src/formats/index.js";

/** Each way in which the files of a directory can divide into records. */
export const FRAMINGS = {
  lines: framingOf(textFormat("text")),
  csv: framingOf(csvFormat("csv")),
  json: framingOf(jsonFormat("json")),
  whole: framingOf(),
};

export type Cut = keyof typeof FRAMINGS;
