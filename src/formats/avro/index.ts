import type { FileFormat, TableWriteSettings, WorkerReadSettings } from "../definition.js";
import { checkCodec, pickOptions } from "../table-options.js";
import {
  AVRO_MAGIC,
  AVRO_TABLE_OPTIONS,
  type AvroCodec,
  avroFormat,
  type AvroFormat,
  type AvroWriteSettings,
  isAvro,
} from "./options.js";

export type AvroTableRead = WorkerReadSettings<AvroFormat>;

export interface AvroTableWrite extends TableWriteSettings {
  readonly codec: AvroCodec;
}

/** The values of a DataFrame's `compression` option, each with Avro's name for the codec. */
const CODECS: Readonly<Record<string, AvroCodec>> = {
  snappy: "snappy",
  deflate: "deflate",
  zstandard: "zstandard",
  zstd: "zstandard",
  none: "null",
};

export const avro: FileFormat<AvroFormat, AvroWriteSettings> = {
  name: "avro",
  title: "Avro",
  extensions: ["avro"],
  binary: { magic: AVRO_MAGIC.toString("latin1"), description: "an Avro file", readWith: "avroFile" },
  records: {
    canSplit: (_format, head) => isAvro(head),
    loadReader: async () => ({ read: (await import("./read.js")).readAvro }),
    // Resolving to another schema can fail on a field that no step reads.
    withFields: (format, fieldsRead) =>
      format.readerSchema === undefined && !format.fields ? { ...format, fieldsRead } : undefined,
    openWriter: async (format, createFile, onBadRecord) =>
      (await import("./write.js")).openAvroPart(format, () => createFile(".avro"), onBadRecord),
  },
  dataFrame: {
    readOptions: AVRO_TABLE_OPTIONS,
    writeOptions: [],
    optionAliases: { avroschema: "readerSchema" },
    booleanOptions: ["logicalTypes"],
    integerOptions: ["maxDepth"],
    readSettings: (owner, options): AvroTableRead => ({
      format: avroFormat(owner, pickOptions(options, AVRO_TABLE_OPTIONS)),
    }),
    writeSettings: (owner, options): AvroTableWrite => ({
      codec: CODECS[checkCodec(owner, options, Object.keys(CODECS))],
      extension: ".avro",
    }),
    storedAs: "AVRO",
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
  },
  cli: { flags: [], values: "javascript", sourceName: "avroFileStream", formatOf: () => avroFormat("avroFileStream") },
};
