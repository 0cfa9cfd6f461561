import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { letterFor } from "../record-error.js";
import { Rejects } from "../rejects.js";

export const countRecords = operator(import.meta.url, async function countRecords(run: OperatorRun) {
  let count = 0;
  await run.inputs[0].forEach((record) => {
    count++;
    run.output.add(record);
  });
  run.task.inputMetrics.push({ nodeId: run.nodeId, partition: run.partition, records: count });
});

export const tryMap = operator(import.meta.url, async function tryMap(run: OperatorRun<(record: unknown) => unknown>) {
  const fn = run.args;
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((record) => {
    let result: unknown;
    try {
      result = fn(record);
    } catch (error) {
      return rejects.add(letterFor(run.label, record, error));
    }
    count++;
    run.output.add(notAPromise(result));
  });
  rejects.report(count);
});
