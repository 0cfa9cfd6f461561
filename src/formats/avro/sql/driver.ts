import type { DriverHooks } from "../../../sql/files/format-hooks.js";
import type { TableFile } from "../../../sql/files/listing.js";
import { checkedMerge, type FileGroup } from "../../../sql/files/merge-columns.js";
import { selectTyped } from "../../../sql/files/worker-scan.js";
import type { Schema } from "../../../sql/schema.js";
import type { AvroTableRead } from "../index.js";
import { avroColumnsOf } from "./columns.js";
import { avroSchemaOf } from "./records.js";

export const driverHooks: DriverHooks<AvroTableRead> = {
  /** Files with the same columns are read together, and the groups are merged by column name. */
  async select(scan, declared) {
    const { recordTypeOf } = await import("../read.js");
    const groups = new Map<string, { schema: Schema; files: TableFile[] }>();
    for (const file of scan.files) {
      const { schema } = avroColumnsOf(recordTypeOf(file, scan.settings.format), () => {});
      const key = JSON.stringify(schema);
      if (!groups.has(key)) groups.set(key, { schema, files: [] });
      groups.get(key)!.files.push(file);
    }
    const selects: FileGroup[] = [];
    for (const { schema, files } of groups.values()) {
      selects.push({ paths: files.map(({ path }) => path), sql: await selectTyped({ ...scan, files }, schema) });
    }
    return checkedMerge(scan.query, selects, selects.map(({ sql }) => sql).join(" UNION ALL BY NAME "), declared);
  },
  checkColumns: (_owner, schema) => void avroSchemaOf(schema),
  lacksHugeint: true,
};
