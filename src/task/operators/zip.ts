import { MillraceError } from "../../support/errors.js";
import { operator, type OperatorRun } from "../operator.js";
import { buffer } from "../record-buffer.js";

export const zip = operator(import.meta.url, async function zip({ inputs, output, task }: OperatorRun) {
  const rights = (await buffer(inputs[1], task)).values();
  const uneven = (longer: string): MillraceError =>
    new MillraceError(
      `zip needs the same number of records in each pair of partitions, but the ${longer} RDD has more. ` +
        `Key both by zipWithIndex and join them instead.`,
    );
  await inputs[0].forEach((left) => {
    const right = rights.next();
    if (right.done) throw uneven("first");
    output.add([left, right.value]);
  });
  if (!rights.next().done) throw uneven("second");
});

export const cartesian = operator(import.meta.url, async function cartesian({ inputs, output, task }: OperatorRun) {
  const rights = await buffer(inputs[1], task);
  await inputs[0].forEach((left) => {
    for (const right of rights.values()) output.add([left, right]);
  });
});

/** Its second input is the size of every partition, in order. */
export const zipWithIndex = operator(import.meta.url, async function zipWithIndex(run: OperatorRun) {
  let partition = 0;
  let index = 0;
  await run.inputs[1].forEach((size) => {
    if (partition++ < run.partition) index += size as number;
  });
  await run.inputs[0].forEach((record) => run.output.add([record, index++]));
});

/** `data` is the number of partitions. */
export const zipWithUniqueId = operator(import.meta.url, function zipWithUniqueId(run: OperatorRun<undefined, number>) {
  let position = 0;
  return run.inputs[0].forEach((record) => run.output.add([record, run.partition + run.data * position++]));
});
