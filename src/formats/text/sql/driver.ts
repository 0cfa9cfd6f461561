import { textColumns } from "../../../sql/files/columns.js";
import type { DriverHooks } from "../../../sql/files/format-hooks.js";
import { selectTyped } from "../../../sql/files/worker-scan.js";
import { sparkTypeOf } from "../../../sql/schema.js";
import { MillraceError } from "../../../support/errors.js";

export const driverHooks: DriverHooks = {
  async select(scan, schema) {
    if (schema && schema.length !== 1) {
      throw new MillraceError(`A text file has one column, but the schema has ${schema.length}. Read it as CSV.`);
    }
    return selectTyped(scan, textColumns([schema?.[0].name ?? "value"]));
  },
  checkColumns(owner, schema) {
    if (schema.length === 1 && schema[0].type.kind === "string") return;
    const type = sparkTypeOf({ kind: "struct", fields: schema });
    throw new MillraceError(`${owner} needs one column of strings, but got ${type}. Select one, or write CSV.`);
  },
};
