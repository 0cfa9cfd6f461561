// The worker's side of the `validate` option, for a source that yields records and not files or bytes.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type BadRecord, badRecordError, deadLetterText, Validator } from "../formats/index.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { declareReader } from "../task/operators/read.js";
import { buffer } from "../task/record-buffer.js";
import { Rejects } from "../task/rejects.js";

/** How the `validate` option of a stream treats the records of a scan. */
export interface ScanOptions<T> {
  /**
   * Where a record came from, for its dead letter. It runs on a worker. By default a record is named by its number in its
   * partition.
   */
  readonly originOf?: ((record: T) => string) | undefined;
  /** The field to check and replace, instead of the whole record. A record in which it is `null` passes unchecked. */
  readonly validatedField?: (keyof T & string) | undefined;
  /** `"skip"`, the default, makes a record that fails a dead letter. `"fail"` fails the job. */
  readonly onBadRecord?: "skip" | "fail" | undefined;
}

type Fields = Record<string, unknown>;

/** @internal */
export interface ScanValidation extends ScanOptions<Fields> {
  readonly schema: StandardSchemaV1;
}

const CHUNK_RECORDS = 1024;

/** @internal Returns the function that validates a partition's records, a chunk at a time and in order. */
export function chunkValidator(
  { schema, originOf, validatedField: field, onBadRecord }: ScanValidation,
  { task, label, partition }: Pick<OperatorRun, "task" | "label" | "partition">,
  rejects: Rejects,
): (records: readonly unknown[]) => Promise<unknown[]> {
  const validator = new Validator(schema, task);
  let recordsBefore = 0;
  return async (chunk) => {
    const records = chunk as readonly Fields[];
    const firstNumber = recordsBefore + 1;
    recordsBefore += records.length;
    const reject = (index: number, reason: string): void => {
      const record = records[index];
      const bad: BadRecord = {
        origin: originOf?.(record) ?? `${label}, partition ${partition}, record ${firstNumber + index}`,
        reason,
        text: deadLetterText(field === undefined ? record : record[field]),
        record,
        ...(field === undefined ? {} : { redrive: { field } }),
      };
      if (onBadRecord === "fail") throw badRecordError(bad);
      rejects.add(bad);
    };
    return field === undefined
      ? validator.outputsOf(records, reject)
      : validateField(validator, records, field, reject);
  };
}

async function validateField(
  validator: Validator,
  records: readonly Fields[],
  field: string,
  reject: (index: number, reason: string) => void,
): Promise<Fields[]> {
  const checked = [...records.keys()].filter((index) => records[index][field] !== null);
  const failed = new Set<number>();
  const values = checked.map((index) => records[index][field]);
  const outputs = await validator.outputsOf(values, (at, reason) => {
    failed.add(checked[at]);
    reject(checked[at], reason);
  });
  let next = 0;
  return records
    .filter((_, index) => !failed.has(index))
    .map((record) => (record[field] === null ? record : { ...record, [field]: outputs[next++] }));
}

/** @internal Validates the records of an RDD. They are buffered first, since a validator may be async. */
export const validateRecords = operator(
  import.meta.url,
  async function validateRecords(run: OperatorRun<StandardSchemaV1>) {
    const rejects = new Rejects(run);
    const validate = chunkValidator({ schema: run.args }, run, rejects);
    const chunk: unknown[] = [];
    let count = 0;
    const flush = async (): Promise<void> => {
      const outputs = await validate(chunk.splice(0));
      count += outputs.length;
      run.output.addAll(outputs);
    };
    for (const record of (await buffer(run.inputs[0], run.task)).values()) {
      if (chunk.push(record) === CHUNK_RECORDS) await flush();
    }
    await flush();
    rejects.report(count);
  },
);

declareReader(validateRecords.id);
