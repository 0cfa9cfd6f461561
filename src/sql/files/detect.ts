// Tells the format of a file that comes with no word on what it is.
import { isAvro, readSplit, textFormat } from "../../formats/index.js";
import { type FileRange, storageFor } from "../../storage/index.js";
import { PARQUET_MAGIC } from "./parquet-source.js";

export type DetectedFormat = "parquet" | "avro" | "json" | "csv" | "text";

const BY_EXTENSION: readonly (readonly [RegExp, DetectedFormat])[] = [
  [/\.(parquet|parq|pq)$/i, "parquet"],
  [/\.avro$/i, "avro"],
  [/\.(json|jsonl|ndjson)$/i, "json"],
  [/\.(csv|tsv|psv)$/i, "csv"],
  [/\.(txt|text|log)$/i, "text"],
];

export function formatByName(path: string): DetectedFormat | undefined {
  const name = path.replace(/\.(gz|bz2|xz|zst)$/i, "");
  return BY_EXTENSION.find(([pattern]) => pattern.test(name))?.[1];
}

export async function detectFormat(file: FileRange): Promise<DetectedFormat> {
  const named = formatByName(file.path);
  if (named) return named;
  const head = headOf(file);
  if (head.toString("latin1") === PARQUET_MAGIC) return "parquet";
  if (isAvro(head)) return "avro";
  const line = await firstLineOf(file);
  if (/^\s*(\[\s*)?(\{\s*("|\}|$)|$)/.test(line)) return "json";
  return /[,;\t|]/.test(line) ? "csv" : "text";
}

function headOf(range: FileRange): Buffer {
  const file = storageFor(range.path).open(range);
  try {
    return file.read(0, Math.min(range.end, PARQUET_MAGIC.length));
  } finally {
    file.close();
  }
}

/** The first line that holds anything. Whatever is wrong with the text is left for the real read to report. */
async function firstLineOf(range: FileRange): Promise<string> {
  const format = textFormat("A query", { onBadRecord: "skip" });
  const ignore = (): void => {};
  const report = { bytesRead: ignore, warn: ignore, badRecord: ignore };
  for await (const lines of readSplit({ range, from: range.start, to: range.end }, format, report)) {
    const line = (lines as string[]).find((text) => text.trim() !== "");
    if (line !== undefined) return line;
  }
  return "";
}
