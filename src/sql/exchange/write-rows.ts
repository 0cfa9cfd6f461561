import { operator, type OperatorRun } from "../../task/operator.js";
import type { Schema } from "../schema.js";
import { conformingWriter, InferringWriter } from "./cells.js";
import { ConversionError } from "./conversion-error.js";
import type { RecordKind } from "./infer.js";
import type { InferredType } from "./inferred-type.js";
import { NumberedFiles } from "./numbered-files.js";
import { ParquetWriter } from "./parquet/writer.js";

export interface WriteData {
  /** Without a directory, as on a cluster, the task outputs each `Piece` of its files, and then the `WrittenRows`. */
  readonly directory: string | undefined;
  readonly schema: Schema | undefined;
  /** The call that made the DataFrame, for errors. */
  readonly label: string;
}

export type Piece = [file: number, bytes: Uint8Array];

export interface WrittenRows {
  /** An empty partition has no file. */
  readonly paths: readonly string[];
  /** The columns that any of the files has. */
  readonly columns: readonly string[];
  readonly shape: InferredType;
  readonly form: RecordKind | undefined;
}

/** Writes a partition for DuckDB to read. */
export const writeRows = operator(import.meta.url, async function writeRows(run: OperatorRun<undefined, WriteData>) {
  const { directory, schema, label } = run.data;
  const files = directory === undefined ? undefined : new NumberedFiles(directory, `${run.task.task.id}`);
  const writer = new ParquetWriter((file, bytes) =>
    files ? files.append(file, bytes) : run.output.add([file, new Uint8Array(bytes)] satisfies Piece),
  );
  const inferring = new InferringWriter(writer);
  const add = schema ? conformingWriter(writer, schema) : (record: unknown): void => inferring.add(record);
  try {
    await run.inputs[0].forEach((record) => {
      try {
        add(record);
      } catch (error) {
        throw ConversionError.explained(label, error);
      }
      writer.endRow();
    });
    writer.end();
  } finally {
    files?.close();
  }
  const { shape, form } = inferring;
  const columns = writer.columns.map(({ name }) => name);
  run.output.add({ paths: files?.paths ?? [], columns, shape, form } satisfies WrittenRows);
});
