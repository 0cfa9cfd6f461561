import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import type { AvroTableRead, AvroTableWrite } from "../index.js";
import type { AvroWriteSettings } from "../options.js";
import { avroColumnsOf } from "./columns.js";
import { avroRecordMaker, avroSchemaOf } from "./records.js";

export const workerHooks: WorkerHooks<AvroTableRead, AvroTableWrite> = {
  async rowReader({ format }, _schema, file) {
    const { recordTypeOf } = await import("../read.js");
    return { format: { ...format, logicalTypes: false }, rowOf: avroColumnsOf(recordTypeOf(file, format)).valuesOf };
  },
  rowWriter({ codec }, schema) {
    const output: AvroWriteSettings = { kind: "avro", codec, schema: JSON.stringify(avroSchemaOf(schema)) };
    return { output, recordOf: avroRecordMaker(schema) };
  },
};
