import type { DriverHooks } from "../../../sql/files/format-hooks.js";
import type { TableFile } from "../../../sql/files/listing.js";
import { selectTyped } from "../../../sql/files/worker-scan.js";
import type { Schema } from "../../../sql/schema.js";
import type { AvroTableRead } from "../index.js";
import { avroColumnsOf } from "./columns.js";
import { avroSchemaOf } from "./records.js";

export const driverHooks: DriverHooks<AvroTableRead> = {
  /** Files with the same columns are read together, and the groups are merged by column name. */
  async select(scan) {
    const { recordTypeOf } = await import("../read.js");
    const groups = new Map<string, { schema: Schema; files: TableFile[] }>();
    for (const file of scan.files) {
      const { schema } = avroColumnsOf(recordTypeOf(file, scan.settings.format));
      const key = JSON.stringify(schema);
      if (!groups.has(key)) groups.set(key, { schema, files: [] });
      groups.get(key)!.files.push(file);
    }
    const selects: string[] = [];
    for (const { schema, files } of groups.values()) selects.push(await selectTyped({ ...scan, files }, schema));
    return selects.join(" UNION ALL BY NAME ");
  },
  checkColumns: (_owner, schema) => void avroSchemaOf(schema),
  lacksHugeint: true,
};
