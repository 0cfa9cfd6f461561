// Hive's delimited text. The lines are read and written as the text format, and only DataFrames split them into fields.
import { MillraceError } from "../../support/errors.js";
import { checkText, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { FileFormat, WorkerReadSettings } from "../definition.js";
import { TEXT_OPTIONS } from "../format.js";
import { pickOptions, type TableOptions } from "../table-options.js";
import type { TextTableWrite } from "../text/index.js";
import { textFormat, textOutput } from "../text/options.js";
import { compressionSuffix } from "../text-part.js";

export interface HiveDialect {
  /** Between fields, between the items of a collection, and between a key and its value. */
  readonly separators: readonly [string, string, string];
  /** The character that makes the next one plain text, if the table has one. */
  readonly escape: string | undefined;
  readonly nullValue: string;
  readonly skipLines: number;
}

export interface HiveTableRead extends WorkerReadSettings {
  readonly dialect: HiveDialect;
}

export interface HiveTableWrite extends TextTableWrite {
  readonly dialect: HiveDialect;
}

const HIVE_OPTIONS = ["delimiter", "collectionDelimiter", "mapKeyDelimiter", "escape", "nullValue", "skipLines"];

export const hiveText: FileFormat = {
  name: "hive-text",
  title: "Hive's delimited text",
  extensions: [],
  dataFrame: {
    readOptions: [...TEXT_OPTIONS, ...HIVE_OPTIONS],
    writeOptions: HIVE_OPTIONS,
    optionAliases: {
      "field.delim": "delimiter",
      "collection.delim": "collectionDelimiter",
      "mapkey.delim": "mapKeyDelimiter",
      "escape.delim": "escape",
      "serialization.null.format": "nullValue",
      "skip.header.line.count": "skipLines",
    },
    integerOptions: ["skipLines"],
    readSettings(owner, options): HiveTableRead {
      const format = textFormat(owner, pickOptions(options, TEXT_OPTIONS));
      const dialect = hiveDialect(owner, options);
      return { format, dialect, skipRecords: dialect.skipLines };
    },
    writeSettings(owner, options): HiveTableWrite {
      const output = textOutput(owner, pickOptions(options, ["compression"]));
      return { output, dialect: hiveDialect(owner, options), extension: `.txt${compressionSuffix(output)}` };
    },
    storedAs: "TEXTFILE",
    isHiveSerde: true,
    needsSchema: true,
    isPlainText: true,
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
  },
};

function hiveDialect(owner: string, options: TableOptions): HiveDialect {
  const textOr = (name: string, fallback: string): string => checkText(`${owner}'s ${name}`, options[name] ?? fallback);
  const { escape, nullValue = "\\N", skipLines = 0 } = options;
  if (escape !== undefined && (typeof escape !== "string" || escape.length !== 1)) {
    throw new MillraceError(`${owner}'s escape must be one character, but is ${show(escape)}.`);
  }
  return {
    separators: [textOr("delimiter", "\x01"), textOr("collectionDelimiter", "\x02"), textOr("mapKeyDelimiter", "\x03")],
    escape,
    nullValue: nullValue as string,
    skipLines: checkWholeNumber(`${owner}'s skipLines`, skipLines, 0),
  };
}
