import { receiptsAt } from "../../inspect/index.js";
import { formatCount, plural } from "../../monitor/views/format.js";
import { isEmptyBatch } from "../../streaming/receipts/reports.js";
import type { BatchInput, BatchReport, FileReport, FileStatus } from "../../streaming/receipts/reports.js";
import { listMissing } from "../../streaming/rewind/missing-input.js";
import { asOneLine, asPlainText, show } from "../../support/show.js";
import { printJson, printTable, warn } from "./print.js";

interface Flags {
  readonly checkpoint: string;
  readonly json?: boolean;
  readonly limit?: number;
}

export interface FilesFlags extends Flags {
  readonly status?: FileStatus;
}

export interface BatchesFlags extends Flags {
  readonly since?: number;
  readonly until?: number;
  readonly skipEmpty?: boolean;
}

const MAX_NAMES_IN_A_CELL = 3;

const countText = (count: number | null): string => (count === null ? "?" : formatCount(count));
const timeText = (timeMs: number): string => new Date(timeMs).toISOString().replace(".000", "");

function fileRow(file: FileReport): string[] {
  const { name, status, records, badRecords, batches, reason, formerName, countedFromByte } = file;
  const [first, last] = [batches[0], batches.at(-1)].map((timeMs) => (timeMs === undefined ? "" : timeText(timeMs)));
  const times = batches.length > 1 ? `${formatCount(batches.length)}, ${first} to ${last}` : first;
  const notes = [
    formerName !== undefined && `It was named ${formerName}.`,
    countedFromByte !== undefined && `Counted from byte ${countedFromByte}.`,
    reason,
  ];
  return [name, status, countText(records), countText(badRecords), times, notes.filter(Boolean).join(" ")];
}

export async function inspectFiles(search: string | undefined, flags: FilesFlags): Promise<void> {
  const { checkpoint, json, status, limit } = flags;
  const files = await receiptsAt(checkpoint).files({ search, status, limit, warn });
  if (json) return void (await printJson(files));
  const hasSources = files.some(({ source }) => source !== files[0].source);
  await printTable(
    [...(hasSources ? ["source"] : []), "name", "status", "records", "bad", "batches", "note"],
    files.map((file) => (hasSources ? [file.source, ...fileRow(file)] : fileRow(file))),
  );
  if (files.length > 0) return;
  const what = `${search ? ` matches ${asOneLine(show(search))}` : ""}${search && status ? " and" : ""}${status ? ` is ${status}` : ""}`;
  console.error(`No file${what || " is known"}, in the receipts or among the input in the watched directories.`);
}

function inputText({ source, files: planned }: BatchInput): string {
  if (!planned) return source;
  const files = planned.filter(({ missing }) => missing === undefined);
  const names = files.slice(0, MAX_NAMES_IN_A_CELL).map(({ name }) => name);
  return (
    names.join(", ") + (files.length > names.length ? ` and ${formatCount(files.length - names.length)} more` : "")
  );
}

function batchRow(batch: BatchReport): string[] {
  const { time, status, records, badRecords, lateRecords, recordsWritten, inputs, setAside, outputs } = batch;
  const taken = [
    ...inputs.map(inputText),
    setAside.length > 0 && `${formatCount(setAside.length)} set aside`,
    batch.missing.length > 0 && `${formatCount(batch.missing.length)} missing`,
    batch.redrivenLetters && plural(batch.redrivenLetters, "redriven letter"),
  ];
  const written = [...outputs.map(({ name, directory }) => directory ?? name), batch.deadLetters];
  const counts = [records, badRecords, lateRecords, recordsWritten].map(countText);
  const lists = [taken, written].map((items) => items.filter(Boolean).join("; "));
  return [String(time), timeText(time), status, ...counts, ...lists];
}

function* notesOn({ time, missing, error }: BatchReport): Generator<string> {
  if (missing.length > 0)
    yield `Batch ${time} was redone without some of its input.${listMissing(missing.map(asOneLine))}`;
  if (error !== undefined) yield `Batch ${time} stopped the stream: ${asPlainText(error).replaceAll("\n", "\n  ")}`;
}

/** A run of empty batches takes one row. `notes` gets what is too long for a cell. */
async function* batchRows(batches: AsyncIterable<BatchReport>, notes: string[]): AsyncGenerator<string[]> {
  let run: { readonly first: BatchReport; count: number } | undefined;
  const runRow = ({ first, count }: NonNullable<typeof run>): string[] =>
    count === 1
      ? batchRow(first)
      : [...batchRow(first).slice(0, -2), plural(count, "empty batch", "empty batches"), ""];
  for await (const batch of batches) {
    const isEmpty = isEmptyBatch(batch);
    if (run && isEmpty && batch.status === run.first.status) {
      run.count++;
      continue;
    }
    if (run) yield runRow(run);
    run = isEmpty ? { first: batch, count: 1 } : undefined;
    if (!isEmpty) yield batchRow(batch);
    notes.push(...notesOn(batch));
  }
  if (run) yield runRow(run);
}

export async function inspectBatches(flags: BatchesFlags): Promise<void> {
  const { checkpoint, json, since: sinceMs, until: untilMs, skipEmpty, limit } = flags;
  const batches = receiptsAt(checkpoint).batches({ sinceMs, untilMs, skipEmpty, limit, warn });
  if (json) return void (await printJson(batches));
  const columns = ["batch", "time", "status", "records", "bad", "late", "written", "input", "output"];
  const notes: string[] = [];
  if ((await printTable(columns, batchRows(batches, notes))) === 0) console.error("The checkpoint has no such batch.");
  for (const note of notes) console.log(note);
}
