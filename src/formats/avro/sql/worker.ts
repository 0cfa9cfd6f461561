import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import type { AvroTableRead, AvroTableWrite } from "../index.js";
import type { AvroWriteSettings } from "../options.js";
import { avroColumnsOf } from "./columns.js";
import { avroRecordMaker, avroSchemaOf } from "./records.js";

export const workerHooks: WorkerHooks<AvroTableRead, AvroTableWrite> = {
  async rowReader({ format }, _schema, file, warn) {
    const { recordTypeOf } = await import("../read.js");
    const { valuesOf } = avroColumnsOf(recordTypeOf(file, format), (detail) => warn(`${file.path} ${detail}.`));
    return { format: { ...format, logicalTypes: format.logicalTypes && "exact" }, rowOf: valuesOf };
  },
  rowWriter({ codec }, schema) {
    const output: AvroWriteSettings = { kind: "avro", codec, schema: JSON.stringify(avroSchemaOf(schema)) };
    return { output, recordOf: avroRecordMaker(schema) };
  },
};
