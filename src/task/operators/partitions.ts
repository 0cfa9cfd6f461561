import { isAsyncIterable, isIterable, throwOnNonIterable } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { buffer } from "../record-buffer.js";

type Records = IterableIterator<unknown>;

export interface PartitionFunction {
  readonly fn: (...args: never[]) => unknown;
  /** Whether the function takes the partition's number before its records. */
  readonly takesIndex: boolean;
}

export const mapPartitions = operator(
  import.meta.url,
  async function mapPartitions(run: OperatorRun<PartitionFunction>) {
    const { args, inputs, output, partition, task } = run;
    const parameters: (number | Records)[] = args.takesIndex ? [partition] : [];
    for (const input of inputs) parameters.push((await buffer(input, task)).values());
    const { fn } = args;
    const result = await fn(...(parameters as never[]));
    if (Array.isArray(result)) output.addAll(result);
    else if (isIterable(result)) for (const record of result) output.add(record);
    else if (isAsyncIterable(result)) for await (const record of result) output.add(record);
    else throwOnNonIterable(result);
  },
);

export const foreachPartition = operator(
  import.meta.url,
  async function foreachPartition({ args: fn, inputs, task }: OperatorRun<(records: Records) => unknown>) {
    await fn((await buffer(inputs[0], task)).values());
  },
);

export const glom = operator(import.meta.url, async function glom({ inputs, output }: OperatorRun) {
  const records: unknown[] = [];
  await inputs[0].forEach((record) => records.push(record));
  output.add(records);
});

/** Makes each record a pair, whose key is `data`. */
export const keyWith = operator(import.meta.url, function keyWith(run: OperatorRun<undefined, number>) {
  return run.inputs[0].forEach((record) => run.output.add([run.data, record]));
});
