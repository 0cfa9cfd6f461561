import type { KeyNumberedValues } from "../external-grouper.js";
import { notAPromise } from "../guards.js";
import { operator, type OperatorRun } from "../operator.js";
import { gatherByKey } from "./join.js";

type Merge = (a: unknown, b: unknown) => unknown;

/** A key's value in a window, and the number of the window's panes that have the key. */
type RunningTotal = [value: unknown, panes: number];

/** The inputs are the previous window, the panes that leave, and the panes that enter. A key in no pane is dropped. */
export const slideWindow = operator(
  import.meta.url,
  async function slideWindow(run: OperatorRun<{ add: Merge; subtract: Merge }>) {
    const { add, subtract } = run.args;
    (await gatherByKey(run)).finishUngrouped((keys, [previous, leaving, entering]) => {
      const totals = new Array<unknown>(keys.length);
      const panes = new Int32Array(keys.length);
      forEachValue(previous, (key, running) => {
        totals[key] = (running as RunningTotal)[0];
        panes[key] = (running as RunningTotal)[1];
      });
      forEachValue(leaving, (key) => panes[key]--);
      forEachValue(leaving, (key, old) => {
        if (panes[key] > 0) totals[key] = notAPromise(subtract(totals[key], old));
      });
      forEachValue(entering, (key, fresh) => {
        totals[key] = panes[key]++ === 0 ? fresh : notAPromise(add(totals[key], fresh));
      });
      for (let key = 0; key < keys.length; key++) {
        if (panes[key] > 0) run.output.add([keys[key], [totals[key], panes[key]] satisfies RunningTotal]);
      }
    });
  },
);

function forEachValue(
  { values, keyNumbers }: KeyNumberedValues,
  visit: (keyNumber: number, value: unknown) => void,
): void {
  for (let index = 0; index < values.length; index++) visit(keyNumbers[index], values[index]);
}

/** Takes pairs whose values are `[value, extra]` or `null`, and emits `[key, value]` for the former. */
export const unwrapValues = operator(import.meta.url, function unwrapValues({ inputs, output }: OperatorRun) {
  return inputs[0].forEachPair((key, wrapped) => {
    if (wrapped !== null) output.add([key, (wrapped as unknown[])[0]]);
  });
});
