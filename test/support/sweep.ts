// Tests that are too slow for `npm test`. They stay beside their quick neighbours, and `npm run test:sweeps` runs them.
import { test } from "@jest/globals";
import { SWEEP_MARK } from "./runner/suites.mjs";

/** Like `test`. */
export function sweep(title: string, body: () => unknown) {
  test(title + SWEEP_MARK, body);
}

/** Like `test.each`. */
sweep.each = (rows) => (title: string, body) => test.each(rows)(title + SWEEP_MARK, body);

/** Like `test.each`, but only the first row is in `npm test`. */
sweep.allButFirst =
  ([first, ...rest]) =>
  (title: string, body) => {
    test.each([first])(title, body);
    sweep.each(rest)(title, body);
  };

/** For a test inside `describe.each`, of which one row is enough for `npm test`. */
sweep.unless = (isSample: boolean) => (isSample ? test : sweep);

/** Runs `body` in both suites, each with its own size, such as a property's number of runs. */
sweep.scaled = (title: string, { quick, full }, body: (size: number) => unknown) => {
  test(title, () => body(quick));
  sweep(title, () => body(full));
};
