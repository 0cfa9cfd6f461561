import { expect, test } from "@jest/globals";
import { checkOptions } from "../src/support/options.js";
import { formatSize, parseDuration, parseSize } from "../src/support/units.js";

test("an unknown option suggests the near one, or lists them all", () => {
  const known = ["master", "workerMemory"];
  expect(() => checkOptions("Context", { mastr: 1 }, known)).toThrow('no option "mastr". Did you mean "master"?');
  expect(() => checkOptions("Context", { memory: 1 }, known)).toThrow('Did you mean "workerMemory"?');
  expect(() => checkOptions("Context", { colour: 1 }, known)).toThrow("Its options are master, workerMemory.");
  expect(() => checkOptions("Context", "local", known)).toThrow("as an object");
});

test.each([
  [250, 250],
  ["500ms", 500],
  ["1.5s", 1500],
  ["5m", 300_000],
  ["2 h", 7_200_000],
])("the duration %p is %p ms", (text, ms) => expect(parseDuration("wait", text)).toBe(ms));

test.each([["2"], ["soon"], [-1], [0.5], [NaN], [undefined]])("the duration %p is refused by name", (value) =>
  expect(() => parseDuration("wait", value)).toThrow("wait must be whole milliseconds"),
);

test("sizes count in powers of 1,024", () => {
  expect(["64k", "512m", "2GB", "1 MiB"].map((size) => parseSize("limit", size))).toEqual([
    2 ** 16,
    2 ** 29,
    2 ** 31,
    2 ** 20,
  ]);
  expect(() => parseSize("limit", "512")).toThrow('limit must be bytes or text such as "512m"');
  expect([12, 1536, 2 ** 24].map(formatSize)).toEqual(["12 B", "1.5 KiB", "16 MiB"]);
});
