import { expect, test, vi } from "vitest";
import { testStream } from "millrace/testing";
import { rateOf } from "./rates.js";

vi.mock("./rates.js", () => ({ rateOf: () => 7 }));

test("a step uses a mocked module", async () => {
  const run = testStream([[2]], (amounts) => amounts.map((amount) => amount * rateOf()));
  await run.advance("1s");
  await run.stop();
  expect(run.batches[0]).toEqual([14]);
});

test("a spy is refused, as the test would not see its calls", async () => {
  const spy = vi.fn();
  const run = testStream([[2]], (amounts) => amounts.map((amount) => spy(amount)));
  await expect(run.advance("1s")).rejects.toThrow(/`spy`.*mock/);
});
