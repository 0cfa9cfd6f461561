import { recordText } from "../../formats/index.js";
import { errorMessage } from "../../support/errors.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { forEachKey } from "./join.js";

type Merge = (a: unknown, b: unknown) => unknown;

export const countRecords = operator(import.meta.url, async function countRecords(run: OperatorRun) {
  let count = 0;
  await run.inputs[0].forEach((record) => {
    count++;
    run.output.add(record);
  });
  new Rejects(run).report(count);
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
      return rejects.add({
        origin: run.label,
        reason: typeof error === "string" ? error : errorMessage(error),
        text: recordText(record),
      });
    }
    count++;
    run.output.add(notAPromise(result));
  });
  rejects.report(count);
});

/** A key's value in a window, and the number of the window's panes that have the key. */
type Running = [value: unknown, panes: number];

/** Its inputs are the last window, the panes that leave, and the panes that enter. A key goes with its last pane. */
export const slideWindow = operator(
  import.meta.url,
  function slideWindow(run: OperatorRun<{ add: Merge; subtract: Merge }>) {
    const { add, subtract } = run.args;
    return forEachKey(run, (key, [previous, leaving = [], entering = []]) => {
      let [value, panes] = (previous?.[0] as Running | undefined) ?? [undefined, 0];
      panes -= leaving.length;
      if (panes > 0) for (const old of leaving) value = notAPromise(subtract(value, old));
      for (const fresh of entering) value = panes++ === 0 ? fresh : notAPromise(add(value, fresh));
      if (panes > 0) run.output.add([key, [value, panes] satisfies Running]);
    });
  },
);

/** Takes pairs whose values are `[value, extra]` or `null`, and gives `[key, value]` for the former. */
export const unwrapValues = operator(import.meta.url, function unwrapValues({ inputs, output }: OperatorRun) {
  return inputs[0].forEachPair((key, wrapped) => {
    if (wrapped !== null) output.add([key, (wrapped as unknown[])[0]]);
  });
});
