import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { dateRewriter } from "../../src/formats/notation/dates.js";
import { detectNotation } from "../../src/formats/notation/detect.js";
import { numberRewriter } from "../../src/formats/notation/numbers.js";
import { checkNotation } from "../../src/formats/notation/options.js";
import { commonMicrosOf } from "../../src/sql/files/common-times.js";
import { parseDatePattern } from "../../src/support/date-pattern.js";

test("a pattern splits into letters, literals and optional sections", () => {
  expect(parseDatePattern("dd'T''s'''[ [a]]''")).toEqual([
    { letter: "d", count: 2 },
    { literal: "T's'" },
    { optional: [{ literal: " " }, { optional: [{ letter: "a", count: 1 }] }] },
    { literal: "'" },
  ]);
  expect(() => parseDatePattern("d 'of")).toThrow("never closed");
  expect(() => parseDatePattern("d]")).toThrow("no [ before it");
});

describe("date patterns", () => {
  test.each([
    ["dd/MM/yyyy", "31/12/2024", "2024-12-31T00:00:00Z"],
    ["dd/MM/yyyy", "1/2/2024", "2024-02-01T00:00:00Z"],
    ["dd/MM/yyyy", "2024-02-01", "2024-02-01"],
    ["yyyyMMddHHmmss", "20240229235958", "2024-02-29T23:59:58Z"],
    ["d-MMM-yy", "5-DEC-24", "2024-12-05T00:00:00Z"],
    ["EEE, d MMMM yyyy h:mm a", "Mon, 1 July 2024 12:05 am", "2024-07-01T00:05:00Z"],
    ["M/d/yyyy h:mm[:ss] a", "7/1/2024 12:05:09 PM", "2024-07-01T12:05:09Z"],
    ["yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX", "2024-01-01T00:30:00.123456+01:00", "2023-12-31T23:30:00.123456Z"],
    ["dd/MMM/yyyy:HH:mm:ss Z", "10/Oct/2024:13:55:36 -0700", "2024-10-10T20:55:36Z"],
    ["yyyy-MM-dd HH:mm VV", "2024-07-01 12:00 Europe/Paris", "2024-07-01T10:00:00Z"],
    ["yyyy-MM-dd HH:mm VV", "2024-10-27 02:30 Europe/Paris", "2024-10-27T00:30:00Z"],
    ["yyyy-MM-dd HH:mm VV", "2024-03-31 02:30 Europe/Paris", "2024-03-31T01:30:00Z"],
    ["yyyy-MM-dd HH:mm z", "2024-07-01 12:00 PDT", "2024-07-01T19:00:00Z"],
    ["yyyy.DDD", "2024.366", "2024-12-31T00:00:00Z"],
    ["dd/MM/yyyy", "30/02/2024", undefined],
    ["dd/MM/yyyy", "12/31/2024", undefined],
    ["dd/MM/yyyy", "31/12/24", undefined],
    ["yyyy-dd-MM", "2024-01-31", undefined],
    ["d MMM yyyy", "1 Foo 2024", undefined],
    ["d/M/yyyy H:mm z", "1/1/2024 1:00 IST", undefined],
  ])("%s reads %s as %s", (pattern, text, iso) => expect(dateRewriter(pattern)(text)).toBe(iso));

  test("a locale names the months", () => {
    expect(dateRewriter("d. MMMM yyyy", "de-DE")("3. März 2024")).toBe("2024-03-03T00:00:00Z");
  });

  test("the fast path for ISO 8601 agrees with Date", () => {
    const date = fc.date({ min: new Date("1890-01-01"), max: new Date("2110-01-01"), noInvalidDate: true });
    const agrees = (at: Date) => {
      const isCovered = at.getUTCFullYear() > 1900 && at.getUTCFullYear() < 2100 && !at.toISOString().includes("02-29");
      expect(commonMicrosOf(at.toISOString())).toBe(isCovered ? at.getTime() * 1000 : undefined);
    };
    fc.assert(fc.property(date, agrees), { seed: 1, numRuns: 2000 });
    expect(["2024-04-31", "2024-13-01", "2024-01-01 24:00:01"].map(commonMicrosOf)).toEqual(Array(3).fill(undefined));
  });
});

test.each([
  [{ decimalMark: "," }, "-1,5e3", "-1.5e3"],
  [{ decimalMark: "," }, "1.5", undefined],
  [{ groupingMark: "." }, "1.234.567,89", "1234567.89"],
  [{ groupingMark: "," }, "12,34,567.5", "1234567.5"],
  [{ groupingMark: "," }, "1,5", undefined],
  [{ groupingMark: "'" }, "1’234.5", "1234.5"],
  [{ locale: "fr-FR" }, "1 234,5", "1234.5"],
  [{ locale: "de-DE" }, "NaN", "NaN"],
])("%j reads %s as %s", (options, text, plain) => {
  expect(numberRewriter(checkNotation("read", options))(text)).toBe(plain);
});

test.each([
  [{ dateFormat: "YYYY-MM-dd" }, "Write y for the year"],
  [{ dateFormat: "dd/mm/yyyy" }, "Write M for the month"],
  [{ dateFormat: "yyyy-MM-DD" }, "Write d for the day"],
  [{ timestampFormat: "yyyy-MM-ddTHH" }, "'T' in quotes"],
  [{ decimalMark: ",", groupingMark: "," }, "are both"],
  [{ decimalMark: "dot" }, "one character"],
  [{ locale: "de_DE" }, "unknown"],
])("%j is refused", (options, message) => expect(() => checkNotation("read", options)).toThrow(message));

test.each([
  ["number", ["3", "1,5"], { decimalMark: "," }],
  ["number", ["1,200", "1,234.5"], { decimalMark: ".", groupingMark: "," }],
  ["number", ["1,200"], {}],
  ["number", ["1,5", "2.5"], {}],
  ["date", ["01/02/2024", "13/02/2024", "soon"], { dateFormat: "d/M/yyyy" }],
  ["date", ["01/02/2024"], {}],
  ["date", ["13/02/2024", "02/13/2024"], {}],
])("a %s column of %j has the notation %j", (kind, texts, notation) => {
  expect(detectNotation({}, (wanted) => (wanted === kind ? texts : []))).toEqual(notation);
});
