import { readFileSync } from "node:fs";
import { join } from "node:path";
import avsc from "avsc";
import { type AvroCodec, avroFormat, type AvroOptions, avroOutput, openPart } from "../../src/formats/index.js";
import { tempDir } from "../support/files.js";
import { fileWith, read } from "./reading.js";

const directory = tempDir();

export const CODECS = ["null", "deflate", "snappy", "zstandard"] as const;
export const SYNC = Buffer.from("0123456789abcdef");

export const record = (fields: Record<string, unknown>, name = "Row") => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});

/** The bytes of a container file from our writer. */
export async function written(schema: string | object, records: unknown[], codec: AvroCodec = "null") {
  const part = await openPart(directory, 0, 0, avroOutput("test", { schema, codec }));
  try {
    records.forEach((value) => part.add(value));
    return readFileSync(join(directory, part.finish()));
  } finally {
    part.abort();
  }
}

export async function readAvro(file: string | Buffer, options: AvroOptions = {}, minPartitions = 1) {
  const path = typeof file === "string" ? file : fileWith(file);
  return (await read(path, avroFormat("test", options), minPartitions)).records;
}

export const long = (value: number) => avsc.Type.forSchema("long").toBuffer(value);
export const sized = (bytes: string | Buffer) => Buffer.concat([long(Buffer.byteLength(bytes)), Buffer.from(bytes)]);

/** A container put together by hand, with no check of what it holds. */
export function container(schema: unknown, blocks: [count: number, data: Buffer][], codec = "null") {
  const metadata = ["avro.schema", JSON.stringify(schema), "avro.codec", codec].map(sized);
  const header = [Buffer.from("Obj\x01"), long(2), ...metadata, long(0), SYNC];
  return Buffer.concat([...header, ...blocks.flatMap(([count, data]) => [long(count), sized(data), SYNC])]);
}
