import { expect, test } from "@jest/globals";
import { table } from "../../src/cli/mail/table.js";

test.each([
  ["日本語", 6],
  ["ｶﾀｶﾅ", 4],
  ["e\u0301", 1],
  ["🇩🇪", 2],
  ["👍🏽", 2],
])("a report pads %s as %i columns of a terminal", (text, columns) => {
  expect(table(["12345678", "n"], [[text, 1]]).split("\n")[1]).toBe(`${text}${" ".repeat(10 - columns)}1`);
});
