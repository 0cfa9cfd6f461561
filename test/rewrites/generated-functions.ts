// Seeded functions of a record, in many of the ways that JavaScript can read, change, keep or pass on a value.
import fc from "fast-check";

/** What the functions capture. `kept` collects what they keep. */
const PRELUDE = `
  const kept = [];
  const KEY = "b";
  const pick = (o) => o?.a;
  const second = (_, o) => o;
  const wrap = function (o) { return { inner: o, n: 1 }; };
  const keep = (o) => (kept.push(o), 1);
  const spoil = (o) => { if (o && typeof o === "object") o.a = "spoilt"; return 1; };
  const dig = (o, n) => (n > 0 ? dig(o?.o, n - 1) : o);
  function* parts(o) { yield o?.a; yield o?.o; }
  const imported = { __esModule: true, pick };
  const tools = { pick, self() { return this; } };`;

/** `$` stands for an inner expression. */
const READS = [
  ...[
    "$?.a",
    "$?.b",
    "$?.o",
    "$?.o",
    "$?.list",
    "$?.list",
    "$.a",
    "$.o",
    '$?.["é x"]',
    "$?.[0]",
    "$?.[1]",
    "$?.length",
  ],
  ...[
    "$?.missing",
    "$?.list?.[0]",
    "(({ a, o: { b } = {} }) => [a, b])($ ?? {})",
    "(([x, , y]) => [x, y])($?.list ?? [])",
  ],
];
const FLOWS = [
  ...["[$, $]", "[$, $][1]", "({ a: $, o: $ })", "({ a: $, o: $ }).o", "($ ?? $)", "($ && $)", "($ ? $ : $)", "($, $)"],
  ...["typeof $", "!$", "($ === $)", "($ == null)", '("a" in ($ ?? {}))', "pick($)", "second($, $)", "wrap($).inner"],
  ...["(0, imported.pick)($)", "[...parts($)]", "({ ...$, b: 1 })", "({ ...$ }).a", "[1, ...($?.list ?? [])][1]"],
  ...["$?.list?.map((x) => x?.a)", "$?.list?.filter((x) => x?.b)[0]", "$?.list?.some(pick)", "$?.list?.slice(1)"],
  ...["$?.list?.reduce((sum, x) => sum + x?.a, 0)", "$?.list?.find((x) => x?.a)?.b", "$?.list?.at(-1)"],
  ...["(({ a, ...rest }) => rest.b)($ ?? {})", "(([, ...rest]) => rest[0])($?.list ?? [])", "((x = $) => x)()"],
];
const HAZARDS = [
  ...[
    "$?.[KEY]",
    "JSON.stringify($)",
    "Object.keys($ ?? {})",
    "`${$}`",
    '($ == "[object Object]")',
    "keep($)",
    "spoil($)",
  ],
  ...["dig($, 2)", "tools.pick($)", "(function () { return arguments[0]; })($)", "((...all) => all[0])($)"],
  ...["({ v: $, get a() { return this.v; } }).a", "({ v: $, a() { return this.v; } }).a()", "({ __proto__: $ }).a"],
  ...[
    "({ v: $, map() { return this.v; } }).map(() => 0)",
    "({ v: $, a() { return this.v; } }).a``",
    "({ [KEY]: $ }).b",
  ],
  ...[
    "$?.list?.map((x, at, all) => all)",
    "$?.list?.reduce((x) => x)",
    "$?.list?.reverse()",
    "$?.list?.forEach(spoil)",
  ],
  ...["$?.list?.push(1)", '$?.hasOwnProperty("b")', "delete $?.a", "(() => $)()", "second(...[0, $])", "new Set([$])"],
  ...['((x) => eval("x"))($)', "({ v: $, *[Symbol.iterator]() { yield this.v; } })[Symbol.iterator]().next().value"],
];
const BODIES = [
  "(r) => $",
  "(r) => $",
  "function (r) { return $; }",
  "({ a, o, list }) => { const r = { a, o, list }; return $; }",
  "(r) => { const x = $; if ($) return x; return x?.b; }",
  "(r) => { let x, y; x = y = $; [x, y] = [y?.o, x]; return [x?.a, y?.b]; }",
  "(r) => { var _a; return (_a = $) === null || _a === void 0 ? void 0 : _a.a; }",
  "(r) => { const all = []; for (const x of $?.list ?? []) all.push(x?.a); return all; }",
  "(r) => { let n = ''; for (const key in $) n += key; return n; }",
  "(r) => { let x = $; while (x?.o) x = x.o; return x?.a; }",
  "(r) => { r.b = $; return r; }",
  "(r) => { const x = $; if (x && typeof x === 'object') x.a++; return r.a; }",
  "(r) => { const x = [$]; x.at = function () { return this[0]; }; return x.at(5); }",
  "(r) => { const x = {}; x.v = $; return x.v; }",
  "(r) => { function inner(x) { return x?.a; } return inner($); }",
  "(r) => { let inner = () => 0; inner = (x) => x; return inner($); }",
  "(r) => { const pick = (x) => x?.b; return pick($); }",
  "(r) => { try { throw $; } catch (x) { return x instanceof Error ? 0 : x; } }",
  "(r) => { switch (r.a) { case 1: return $; default: return r.b; } }",
];

function filled(templates: fc.Arbitrary<string>, inner: fc.Arbitrary<string>): fc.Arbitrary<string> {
  return fc
    .tuple(templates, inner, inner, inner)
    .map(([template, ...parts]) => template.replace(/\$(?!\{)/g, () => `(${parts.shift()})`));
}

function expressions(depth: number): fc.Arbitrary<string> {
  if (depth === 0) return fc.constant("r");
  const templates = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(...READS) },
    { weight: 4, arbitrary: fc.constantFrom(...FLOWS) },
    { weight: 2, arbitrary: fc.constantFrom("$", ...HAZARDS) },
  );
  return filled(templates, fc.oneof(fc.constant("r"), expressions(depth - 1), expressions(depth - 1)));
}

/** One script holds them all, since the first look at a function of a new script scans every script. */
export function compile(sources: readonly string[]) {
  return new Function(`${PRELUDE} return { fns: [${sources}], kept };`)();
}

export function generatedFunctions(seed: number, count: number) {
  return compile(fc.sample(filled(fc.constantFrom(...BODIES), expressions(3)), { seed, numRuns: count }));
}

const leaf = (n: number) => ({ a: n, b: `β${n}`, unread: [n] });

/** Most records have one shape, as in a real file. */
export function records(count: number) {
  return Array.from({ length: count }, (_, n) => ({
    a: n % 3,
    b: `b${n}`,
    "é x": n % 2 === 0,
    o: n % 7 === 6 ? null : { ...leaf(n), o: leaf(n + 1), list: [leaf(n + 2), leaf(n + 3)] },
    list: [leaf(n), { ...leaf(0), o: leaf(2) }, leaf(n + 4)].slice(0, 2 + (n % 2)),
    unread: "naïve",
    ...(n % 11 === 10 && { extra: n }),
  }));
}
