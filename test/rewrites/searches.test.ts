import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { searchHintOf } from "../../src/rewrites/text/searches.js";
import { sweep } from "../support/sweep.js";
import { anyOptions, anyText, functionOf, runStep } from "./text-loops.js";

const subject = fc.constantFrom("line", "line", "line.trim()", "line.toLowerCase()", "line.trimEnd().toUpperCase()");
const literal = fc.constantFrom(
  ...[
    "a",
    "ab",
    "error",
    "ERROR",
    "k",
    "i",
    "SS",
    "",
    "é",
    "€",
    "\ufffd",
    "\ud83d",
    "\n",
    "\na",
    "\0",
    "@",
    "y".repeat(99),
  ].map((text) => JSON.stringify(text)),
  "`Err`",
);
const pattern = fc.constantFrom(
  ...String.raw`/error/ /error/i /^ab/ /a?b/ /ab*/ /a|error/ /a|/ /(ab|Z)\s/ /(?:ab)?0/ /(?!ab)Z/ /(?<=a)b/ /k/iu /ſ/iu /é/i /😀+/`.split(
    " ",
  ),
  ...String.raw`/😀/u /a.b/ /\x61b/ /(a)\1/ /a/g /a/y`.split(" "),
);
const comparison = fc.constantFrom(">= 0", "!== -1", "> -1", "=== 0", "=== -1", "< 0", "> 1", "!= null", '== "-1"');
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part))).map((all) => all.join(""));

const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      {
        weight: 4,
        arbitrary: joined(subject, fc.constantFrom(".includes(", ".startsWith(", ".endsWith("), literal, ")"),
      },
      joined(subject, ".indexOf(", literal, ") ", fc.oneof(comparison, fc.constant(""))),
      joined(subject, fc.constantFrom(" === ", " !== ", " == ", " > "), literal),
      joined(pattern, ".test(", subject, ")"),
      joined(subject, fc.constantFrom(".match(", ".search("), pattern, ") ", fc.oneof(comparison, fc.constant(""))),
      fc.constantFrom("line.length > 3", "line", "true", "0", "effects.push(line)", "line[3].length"),
    ),
    joined("!(", tie("condition"), ")"),
    joined("(", tie("condition"), fc.constantFrom(" && ", " && ", " || "), tie("condition"), ")"),
    joined("(", tie("condition"), " ? ", tie("condition"), " : ", tie("condition"), ")"),
  ),
}));
const sources = fc.oneof(
  joined("(line) => ", condition),
  joined("function (line) { const first = ", condition, "; return first && ", condition, "; }"),
  joined("(line) => { if (!(", condition, ")) return false; effects.push(line); return ", condition, "; }"),
  joined("(line) => { if (", condition, ") { return true; } else if (", condition, ") return ", condition, "; }"),
  joined("(line) => { if (", condition, ") effects.push(line); return ", condition, "; }"),
);

function filterOf(source: string) {
  const effects: string[] = [];
  return { effects, fn: functionOf(source, { effects, WANTED: "ba", PATTERN: /abab/, STATEFUL: /a/g }) };
}

async function expectSame(source: string, bytes: Buffer, options = {}) {
  const [slow, quick] = [filterOf(source), filterOf(source)];
  const plain = await runStep("filter", slow.fn, undefined, bytes, options);
  const fast = await runStep("filter", quick.fn, { search: searchHintOf(quick.fn) }, bytes, options);
  expect([fast.outcome, quick.effects]).toEqual([plain.outcome, slow.effects]);
  return { ...fast, skipped: plain.calls - fast.calls };
}

sweep.scaled(
  "a search keeps the same lines, with the same effects and errors",
  { quick: 300, full: 10_000 },
  async (numRuns) => {
    let runsThatSkipped = 0;
    const same = fc.asyncProperty(sources, anyText, anyOptions, async (source, bytes, options) => {
      if ((await expectSame(source, bytes, options)).skipped > 0) runsThatSkipped++;
    });
    await fc.assert(same, { seed: 1, numRuns });
    expect(runsThatSkipped).toBeGreaterThan(numRuns / 10);
  },
);

test.each([
  ['(line) => line.includes("a") && effects.push(line)', ["a"], false],
  ['(line) => !line.startsWith("#") && line.includes("a") && line.includes(WANTED)', ["ba"], false],
  ['(line) => line.indexOf("a") !== -1 || line.trim() === "b"', ["a", "b"], false],
  [
    '(line) => { const lower = line.toLowerCase(); return lower.includes("a") || lower.endsWith("b"); }',
    ["a", "b"],
    true,
  ],
  ['(line) => { if (!line.includes("é")) return false; return JSON.parse(line).ok; }', ["é"], false],
  ["(line) => /^\\d+ (WARN|ERROR):/i.test(line)", ["WARN", "ERROR"], true],
  ["(line) => PATTERN.test(line)", ["abab"], false],
])("%s needs %j", (source, literals, ignoresCase) => {
  expect(searchHintOf(filterOf(source).fn)).toEqual({ literals, ignoresCase });
});

test("a captured pattern that keeps its position between lines is left alone", () => {
  expect(searchHintOf(filterOf("(line) => STATEFUL.test(line)").fn)).toBeUndefined();
});

test("only the lines that have the literal reach the function, in text that is not ASCII too", async () => {
  const lines = Array.from(
    { length: 20_000 },
    (_, index) => `строка ${index} ${index % 200 === 0 ? "ошибка" : "ok"}\r\n`,
  );
  const { calls, outcome } = await expectSame('(line) => line.includes("ошибка")', Buffer.from(lines.join("")));
  expect([calls, outcome.lines]).toEqual([100, 20_000]);
});

test("a literal that most lines have is not searched for in every chunk", async () => {
  const bytes = Buffer.from(`${"a".repeat(999)}\n${"b".repeat(999)}\n`.repeat(1000));
  expect((await expectSame('(line) => line.includes("a")', bytes)).skipped).toBeLessThan(300);
});

test("a line that is too long has the same number after lines that were skipped", async () => {
  const bytes = Buffer.from(`${"line\r\nline\rline\n".repeat(20_000)}${"x".repeat(200_000)}\nwanted`);
  const { outcome, skipped } = await expectSame('(line) => line.includes("wanted")', bytes, { maxRecordSize: "100k" });
  expect(outcome).toMatchObject({ records: ["wanted"], bad: [{ origin: "bytes:60001" }] });
  expect(skipped).toBeGreaterThan(50_000);
});
