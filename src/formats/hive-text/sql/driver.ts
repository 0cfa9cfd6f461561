import type { DriverHooks } from "../../../sql/files/format-hooks.js";
import { selectTyped } from "../../../sql/files/worker-scan.js";
import { MillraceError } from "../../../support/errors.js";

export const driverHooks: DriverHooks = {
  async select(scan, schema) {
    if (!schema) throw new MillraceError("Hive's delimited text does not name its columns. Give a schema.");
    return selectTyped(scan, schema);
  },
};
