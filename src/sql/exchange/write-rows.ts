import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { operator, type OperatorRun } from "../../task/operator.js";
import type { Schema } from "../schema.js";
import { conformingEncoder } from "./conform.js";
import { InferringEncoder, type RecordKind } from "./infer.js";
import { ConversionError } from "./conversion-error.js";
import type { InferredType } from "./inferred-type.js";

export interface WriteData {
  /**
   * Without a directory, as on a cluster, the task outputs the text as string records, followed by the `WrittenRows`.
   */
  readonly directory: string | undefined;
  readonly schema: Schema | undefined;
  /** The call that made the DataFrame, for errors. */
  readonly label: string;
}

export interface WrittenRows {
  /** An empty partition has no file. */
  readonly path: string | undefined;
  readonly longestLineLength: number;
  readonly shape: InferredType;
  readonly form: RecordKind | undefined;
}

const FLUSH_AT_LENGTH = 64 * 1024;

/** Writes a partition for DuckDB to read. */
export const writeRows = operator(import.meta.url, async function writeRows(run: OperatorRun<undefined, WriteData>) {
  const { directory, schema, label } = run.data;
  const inferring = new InferringEncoder();
  const encode = schema ? conformingEncoder(schema) : (record: unknown): string => inferring.encode(record);
  const path = directory && join(directory, `${run.task.task.id}.json`);
  let file: number | undefined;
  let pending = "";
  let longestLineLength = 0;
  const flush = (): void => {
    if (pending === "") return;
    if (path) writeFileSync((file ??= openSync(path, "w")), pending);
    else run.output.add(pending);
    pending = "";
  };
  const lineOf = (record: unknown): string => {
    try {
      return encode(record);
    } catch (error) {
      throw ConversionError.explained(label, error);
    }
  };
  try {
    await run.inputs[0].forEach((record) => {
      const line = lineOf(record);
      longestLineLength = Math.max(longestLineLength, line.length);
      pending += `${line}\n`;
      if (pending.length >= FLUSH_AT_LENGTH) flush();
    });
    flush();
  } finally {
    if (file !== undefined) closeSync(file);
  }
  const { shape, form } = inferring;
  run.output.add({ path: file === undefined ? undefined : path, longestLineLength, shape, form } satisfies WrittenRows);
});
