// What the `withOrigin` option gives.
import type { FileRange } from "../storage/file-range.js";
import type { BadRecord } from "./read.js";

/** Where in a file a record was read. In a stream, it is the same whenever the record's batch is repeated. */
export interface FileOrigin {
  /** The file's absolute path or URL, when it was listed or when its batch was planned. */
  readonly path: string;
  /** The same path, within the directory that is read or watched, or below the part of a glob that has no wildcard. */
  readonly name: string;
  /** The byte at which the record begins, after decompression. For Avro, it is where the record's block begins. */
  readonly offset: number;
  /** The file's modification time at that moment, in whole milliseconds since the epoch. */
  readonly modified: number;
}

/**
 * A record and where it came from, as a reader or a stream gives it with `{ withOrigin: true }`.
 *
 * @example
 * ```ts
 * const lines = sc.textFile("logs", { withOrigin: true });
 * const perFile = await lines.map(({ origin }) => origin.name).countByValue();
 * ```
 */
export interface WithOrigin<Value, Origin = FileOrigin> {
  /** The record that there would be without the option. */
  readonly value: Value;
  /** Where it came from. */
  readonly origin: Origin;
}

/**
 * @internal Wraps records in place. They have an offset each, or share one. An origin is plain data, so one that is kept
 * retains none of the input.
 */
export function addOrigins(records: unknown[], range: FileRange, offsets: readonly number[] | number): unknown[] {
  const { path, name, modified } = range.origin!;
  for (let index = 0; index < records.length; index++) {
    const offset = typeof offsets === "number" ? offsets : offsets[index];
    records[index] = { value: records[index], origin: { path, name, offset, modified } } satisfies WithOrigin<unknown>;
  }
  return records;
}

/** @internal The same, for records whose offsets are never read. */
export function addSharedOrigin(records: unknown[], range: FileRange): unknown[] {
  const { origin } = range;
  for (let index = 0; index < records.length; index++) records[index] = { value: records[index], origin };
  return records;
}

/** @internal For a dead letter, so that its record has the same origin when it is redriven. */
export function originAt(range: FileRange, offset: number): FileOrigin {
  const { path, name, modified } = range.origin!;
  return { path, name, offset, modified };
}

/** @internal A redriven record, as its stream gives it. */
export function asRedriven(value: unknown, { redrive }: BadRecord): unknown {
  return redrive?.origin === undefined ? value : { value, origin: redrive.origin };
}
