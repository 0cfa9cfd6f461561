import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BadRecord, type Format, planSplits, readSplit, type Split } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { tempDir } from "../support/files.js";

const directory = tempDir();
let fileCount = 0;

export function fileWith(content: string | Uint8Array, name = `input-${fileCount++}`) {
  const path = join(directory, name);
  writeFileSync(path, content);
  return path;
}

export function recorder() {
  const seen = { bad: [] as BadRecord[], warnings: new Set<string>(), bytes: 0 };
  const report = {
    bytesRead: (count: number) => void (seen.bytes += count),
    warn: (message: string) => void seen.warnings.add(message),
    badRecord: (bad: BadRecord) => void seen.bad.push(bad),
  };
  return { seen, report };
}

export async function readSplits(splits: Split[], format: Format) {
  const { seen, report } = recorder();
  const chunks: unknown[][] = [];
  for (const split of splits) for await (const chunk of readSplit(split, format, report)) chunks.push(chunk);
  return { records: chunks.flat(), chunks, bad: seen.bad, warnings: [...seen.warnings], bytes: seen.bytes };
}

export async function read(path: string, format: Format, minPartitions = 1) {
  return readSplits(planSplits(listInput(path), format, { minPartitions }).flat(), format);
}

/** Reads what a stream would find new from `start` on. */
export async function readFrom(path: string, start: number, format: Format) {
  return readSplits(planSplits([{ ...listInput(path)[0], start }], format, { minPartitions: 1 }).flat(), format);
}

export async function recordsOf(content: string | Uint8Array, format: Format, minPartitions = 1) {
  return (await read(fileWith(content), format, minPartitions)).records;
}
