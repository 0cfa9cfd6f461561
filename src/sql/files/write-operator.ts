// What a worker does to write its share of a table's rows.
import { openPart, type OutputFormat, type PartWriter } from "../../formats/index.js";
import { indexes } from "../../support/arrays.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type ReadRowsData, rowChunksOf } from "../exchange/read-rows.js";
import type { Schema } from "../schema.js";
import type { Row } from "../values.js";
import { avroRecordMaker, avroSchemaOf } from "./avro-records.js";
import { hiveRowWriter } from "./hive-text.js";
import { partitionColumnName } from "./partition-names.js";
import { jsonObjectOf, plainTextOf } from "./value-text.js";
import type { WrittenFile } from "./write-job.js";
import type { Encoding } from "./write-settings.js";

export interface WriteTableData {
  /** In the form of `carrier.ts`, with the rows of a directory together. */
  readonly rows: ReadRowsData;
  readonly schema: Schema;
  readonly keyCount: number;
  readonly encoding: Exclude<Encoding, { kind: "parquet" }>;
  readonly stagingPath: string;
  readonly isEmpty: boolean;
}

interface Plan {
  readonly output: OutputFormat;
  readonly recordOf: (row: Row) => unknown;
  /** The records that every file begins with. */
  readonly heading?: readonly string[];
}

export const writeTable = operator(
  import.meta.url,
  async function writeTable(run: OperatorRun<undefined, WriteTableData>) {
    const { rows, keyCount, stagingPath, isEmpty } = run.data;
    const { output, recordOf, heading = [] } = planOf(run.data);
    const keys = indexes(keyCount).map(partitionColumnName);
    let open: { part: PartWriter; values: (string | null)[] } | undefined;

    function finish(): void {
      if (open) run.output.add({ from: open.part.finish(), values: open.values } satisfies WrittenFile);
      open = undefined;
    }

    async function begin(values: (string | null)[]): Promise<void> {
      finish();
      open = { part: await openPart(stagingPath, run.partition, run.task.task.id, output), values };
      for (const line of heading) open.part.add(line);
    }

    try {
      if (isEmpty) await begin(keys.map(() => null));
      for await (const chunk of rowChunksOf(rows)) {
        for (const row of chunk) {
          if (!open || keys.some((key, at) => row[key] !== open!.values[at])) {
            await begin(keys.map((key) => row[key] as string | null));
          }
          open!.part.add(recordOf(row));
        }
      }
      finish();
    } catch (error) {
      open?.part.abort();
      throw error;
    }
  },
);

function planOf({ encoding, schema }: WriteTableData): Plan {
  const names = schema.map(({ name }) => name);
  switch (encoding.kind) {
    case "avro": {
      const output = { ...encoding, schema: JSON.stringify(avroSchemaOf(schema)) };
      return { output, recordOf: avroRecordMaker(schema) };
    }
    case "json":
      return { output: encoding.output, recordOf: jsonObjectOf(schema, encoding.ignoreNullFields) };
    case "text":
      return { output: encoding.output, recordOf: (row) => row[names[0]] ?? "" };
    case "csv": {
      const textsOf = schema.map(({ type }) => plainTextOf(type));
      const recordOf = (row: Row): (string | null)[] =>
        names.map((name, at) => (row[name] === null ? null : textsOf[at](row[name] as never)));
      return {
        output: { ...encoding.output, columns: names, nullValue: encoding.nullValue } as OutputFormat,
        recordOf,
      };
    }
    case "hive-text": {
      // Readers pass over these lines, which must therefore not be rows.
      const { skipLines, separators } = encoding.dialect;
      const heading = indexes(skipLines).map((at) =>
        at === 0 ? names.join(separators[0]).replace(/[\r\n]/g, " ") : "",
      );
      return { output: encoding.output, recordOf: hiveRowWriter(schema, encoding.dialect), heading };
    }
  }
}
