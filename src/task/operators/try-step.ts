import type { RecordOperation } from "../../plan/node.js";
import { isIterable, notAPromise, throwOnNonIterable, throwOnNonPair } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { isRecordsFault, letterFor } from "../record-error.js";
import { Rejects } from "../rejects.js";

type Fn = (argument: unknown) => unknown;

/** A generator runs to its end first, so that a record that fails midway leaves nothing behind. */
function listOf(items: unknown): unknown[] {
  if (Array.isArray(items)) return items;
  return isIterable(items) ? [...items] : throwOnNonIterable(items);
}

/** A step such as `map` or `filter`, under `onRecordError: "deadLetter"`. */
export const tryStep = operator(import.meta.url, async function tryStep(run: OperatorRun<Fn, RecordOperation>) {
  const { args: fn, data: operation, output } = run;
  const takesValue = operation === "mapValues" || operation === "flatMapValues";
  const isFlat = operation === "flatMap" || operation === "flatMapValues";
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((record) => {
    const pair = record as [key: unknown, value: unknown];
    if (takesValue && !(Array.isArray(pair) && pair.length === 2)) throwOnNonPair(record);
    let result: unknown;
    try {
      result = fn(takesValue ? pair[1] : record);
      result = isFlat ? listOf(result) : notAPromise(result);
    } catch (error) {
      if (!isRecordsFault(error)) throw error;
      return rejects.add(letterFor(run.label, record, error));
    }
    count++;
    if (operation === "map") output.add(result);
    else if (operation === "flatMap") output.addAll(result as unknown[]);
    else if (operation === "keyBy") output.add([result, record]);
    else if (operation === "mapValues") output.add([pair[0], result]);
    else if (operation === "flatMapValues") for (const item of result as unknown[]) output.add([pair[0], item]);
    else if (result) output.add(record);
  });
  rejects.report(count);
});
