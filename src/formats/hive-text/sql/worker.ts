import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import { indexes } from "../../../support/arrays.js";
import type { HiveTableRead, HiveTableWrite } from "../index.js";
import { hiveRowParser, hiveRowWriter } from "./serde.js";

export const workerHooks: WorkerHooks<HiveTableRead, HiveTableWrite> = {
  rowReader: ({ format, dialect }, schema, { path }, warn) => ({
    format,
    rowOf: hiveRowParser(schema!, dialect, (message) => warn(`${path} ${message}`)),
  }),
  rowWriter({ output, dialect }, schema) {
    // Readers skip the first `skipLines` lines of each file, so those are filled with a header and blank lines.
    const names = schema.map(({ name }) => name).join(dialect.separators[0]);
    const header = indexes(dialect.skipLines).map((at) => (at === 0 ? names.replace(/[\r\n]/g, " ") : ""));
    return { output, recordOf: hiveRowWriter(schema, dialect), header };
  },
};
