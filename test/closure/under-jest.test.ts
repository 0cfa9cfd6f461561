import { expect, test } from "@jest/globals";
import { Context } from "millrace";
import { projectRoot } from "../support/files.js";
import { run } from "../support/programs.js";
import { sweep } from "../support/sweep.js";

test("a job in a jest test runs with its variables and classes, and may not capture an RDD", async () => {
  const sc = new Context({ master: "local[2]" });
  const settings = { factor: 2 };
  class Scaled {
    constructor(readonly n: number) {}
    get value() {
      return this.n * settings.factor;
    }
  }
  try {
    const numbers = sc.parallelize([1, 2, 3], 2);
    const records = numbers.map((n) => new Scaled(n)).cache();
    expect(await records.collect()).toStrictEqual([1, 2, 3].map((n) => new Scaled(n)));
    settings.factor = 5;
    expect(await records.map((record) => record instanceof Scaled && record.value).collect()).toEqual([5, 10, 15]);
    await expect(async () => numbers.map(() => numbers).count()).rejects.toThrow(
      "the captured `numbers` cannot travel",
    );
  } finally {
    await sc.stop();
  }
});

// Our runner does without jest's sandbox, but users' tests run in it, where globals and modules are not Node's own.
sweep.each([
  "closure/under-jest",
  "closure/travel",
  "closure/classes",
  "closure/refusals",
  "closure/receivers",
  "closure/private-fields",
  "streaming/steps",
])("the tests of %s also pass in jest's sandbox", async (name) => {
  const jest = [process.execPath, "--experimental-vm-modules", "node_modules/jest/bin/jest.js", "--json"];
  const options = ["--testRunner=jest-circus/runner", "--testNamePattern=(?<!\\(sweep\\))$", "--testTimeout=150000"];
  const report = JSON.parse(await run(projectRoot, [...jest, ...options, `test/${name}.test.ts`]));
  expect(report.numPassedTests).toBeGreaterThan(0);
});
