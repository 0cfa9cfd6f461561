import { readHeader } from "../formats/avro/container.js";
import { readAvroChunks } from "../formats/avro/read.js";
import { avroFormat, type Split } from "../formats/index.js";
import type { RandomAccessFile } from "../storage/index.js";
import { badResult, type ReadResult, type MailReport } from "./result.js";
import type { MailSettings } from "./options.js";
import { MAIL_RECORD_SCHEMA, type MailRecord } from "./record.js";

const READER_SCHEMA = JSON.stringify(MAIL_RECORD_SCHEMA);
const REQUIRED_FIELDS = MAIL_RECORD_SCHEMA.fields.filter((field) => !("default" in field)).map(({ name }) => name);

export async function* readAvro(
  split: Split,
  stored: RandomAccessFile,
  { fields, headers }: MailSettings,
  report: MailReport,
): AsyncGenerator<ReadResult> {
  const { range, from } = split;
  if (holdsOtherRecords(stored, split)) {
    if (from === range.start) yield badResult(range.path, "it is Avro, but its records are not MailRecords");
    return;
  }
  const paths = fields.flatMap((field) =>
    field === "mailFields" && headers ? headers.map((name) => `${field}.${name}`) : field,
  );
  const format = { ...avroFormat("mailFile", { fields: paths }), readerSchema: READER_SCHEMA };
  for await (const chunk of readAvroChunks(split, format, report))
    yield { ...chunk, records: chunk.records as MailRecord[] };
}

/** A header that cannot be read is left for the Avro reader to report. */
function holdsOtherRecords(stored: RandomAccessFile, { range }: Split): boolean {
  try {
    const { fields = [] } = JSON.parse(readHeader(stored, range).schema) as { fields?: { name: string }[] };
    return !REQUIRED_FIELDS.every((required) => fields.some(({ name }) => name === required));
  } catch {
    return false;
  }
}
