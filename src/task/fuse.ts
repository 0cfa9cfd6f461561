import { compileFunction } from "node:vm";
import { codeIdOf } from "../closure/index.js";
import type { RecordOperation } from "../plan/node.js";
import type { Hints } from "../plan/rewrite.js";
import { GENERATED_FILE } from "../support/stack.js";
import type { Combiner } from "./combiner.js";
import * as guards from "./guards.js";
import { NO_ID, type TokenTable } from "./text/token-table.js";

export interface Loop {
  records(records: readonly unknown[]): void;
  /** For pairs in columns. V8 allocates no array for a pair that the steps only destructure. */
  pairs(keys: readonly unknown[], values: readonly unknown[], from: number, to: number): void;
  /** For a struct column, whose records are materialized one at a time. */
  made(recordAt: (index: number) => unknown, count: number): void;
}

type UserFunction = (...args: never[]) => unknown;

export interface FusedStep {
  readonly operation: RecordOperation;
  readonly fn: UserFunction | undefined;
  readonly label: string;
  readonly hints?: Hints | undefined;
  /** On a flatMap whose items are usually the table's `latest` tokens. */
  readonly tokenTable?: TokenTable;
}

/** What the loop does with each record that reaches its end. */
export type LoopTerminal = { readonly label: string } & (
  | { readonly kind: "record"; readonly visit: (record: unknown) => void }
  | { readonly kind: "pair"; readonly visit: (key: unknown, value: unknown) => void }
  | ({ readonly kind: "combine" } & Combiner)
);

/** `index` is that of the loop's input. `record` is what the step was given, if that is known. */
type Blame = (error: unknown, label: string, at: { index: number; record?: [unknown]; isStep: boolean }) => void;

/** What a loop notes as it goes, at a small cost for each record. */
export interface Notes {
  /** It gets the index of each input. */
  readonly cursor?: { index: number } | undefined;
  /** Whether to know each step's record. That keeps V8 from doing without the arrays of pairs. */
  readonly records?: boolean | undefined;
}

type LoopFactory = (
  steps: readonly FusedStep[],
  end: LoopTerminal,
  blame: Blame,
  helpers: typeof guards,
  cursor: Notes["cursor"],
) => Loop;

/** V8 does not optimise a very long function, so a longer chain is cut into loops of this many steps. */
const MAX_STEPS = 32;
const MAX_FACTORIES = 512;

/** Keyed by the code of every function in the loop, so that each call site is monomorphic and V8 can inline it. */
const factories = new Map<string, LoopFactory>();

/** Compiles consecutive record steps, such as map and filter, into one loop, like Spark's whole-stage codegen. */
export function fuse(steps: readonly FusedStep[], terminal: LoopTerminal, blame: Blame, notes: Notes = {}): Loop {
  let end = terminal;
  let length = steps.length;
  for (; length > MAX_STEPS; length -= MAX_STEPS) {
    const rest = fuse(steps.slice(length - MAX_STEPS, length), end, blame, { records: notes.records });
    end = { kind: "record", label: terminal.label, visit: (record) => rest.records([record]) };
  }
  const first = steps.slice(0, length);
  return factoryFor(first, end, notes)(first, end, blame, guards, notes.cursor);
}

function factoryFor(steps: readonly FusedStep[], end: LoopTerminal, notes: Notes): LoopFactory {
  const endCode = end.kind === "combine" ? [end.create, end.merge] : [end.visit];
  const stepKeys = steps.map(({ operation, fn }) => `${operation}${fn ? codeIdOf(fn) : ""}`);
  const splitAt = steps.findLastIndex(({ tokenTable }) => tokenTable);
  const key = [...stepKeys, splitAt, end.kind, !notes.cursor, !notes.records, ...endCode.map(codeIdOf)].join();
  let factory = factories.get(key);
  if (!factory) {
    const source = sourceOf(
      steps.map(({ operation }) => operation),
      end.kind,
      splitAt,
      notes,
    );
    factory = compileFunction(source, ["steps", "end", "blame", "guards", "cursor"], {
      filename: GENERATED_FILE,
    }) as LoopFactory;
    if (factories.size >= MAX_FACTORIES) factories.delete(factories.keys().next().value!);
    factories.set(key, factory);
  }
  return factory;
}

/** Built from the templates below and from step numbers only. No text of the user's is ever part of it. */
function sourceOf(
  operations: readonly RecordOperation[],
  end: LoopTerminal["kind"],
  splitAt: number,
  notes: Notes,
): string {
  const last = operations.length;
  const enter = (n: number): string => `step = ${n}; ${notes.records ? `given = r${n};` : ""}`;
  const body = operations.reduceRight(
    (rest, operation, n) => `${enter(n)} ${STEP_SOURCE[operation](n, rest, enter(n))}`,
    `${enter(last)} ${END_SOURCE[end](last, splitAt)}`,
  );
  const loop = (from: string, to: string, record: string, canRepeat = true): string => `{
    let step = 0, index = ${from}, given;
    try {
      for (; index < ${to}; index++) {
        ${notes.cursor ? "cursor.index = index;" : ""}
        const r0 = ${record};
        ${body}
      }
    } catch (error) {
      const record = ${notes.records ? "[given]" : canRepeat ? `step === 0 ? [${record}] : undefined` : "undefined"};
      blame(error, (steps[step] ?? end).label, { index, record, isStep: step < ${last} });
      throw error;
    }
  }`;
  return `"use strict";
    const { isArray } = Array;
    const { throwOnPromise, throwOnNonPair, chunksOf } = guards;
    const { visit, create, merge, into } = end;
    const { table, values, gauge } = into ?? {};
    const { keys } = table ?? {};
    const { keyNumbers, latest } = steps[${splitAt}]?.tokenTable ?? {};
    ${operations.map((_, n) => `const f${n} = steps[${n}].fn;`).join("\n")}
    return {
      records: function fusedLoop(records) ${loop("0", "records.length", "records[index]")},
      pairs: function fusedPairLoop(firsts, seconds, from, to)
        ${loop("from", "to", "[firsts[index], seconds[index]]")},
      made: function fusedMakingLoop(recordAt, count) ${loop("0", "count", "recordAt(index)", false)},
    };`;
}

// In these templates, step n takes the record r(n) and passes r(n + 1) to the rest.

const notAPromise = (name: string): string =>
  `if (typeof ${name} === "object" && ${name} instanceof Promise) throwOnPromise(${name});`;

const splitPair = (n: number): string => `
  if (!isArray(r${n}) || r${n}.length !== 2) throwOnNonPair(r${n});
  const k${n} = r${n}[0], v${n} = r${n}[1];`;

/** An array is one chunk. Any other iterable is read in chunks, so that a long generator is never held whole. */
const eachItem = (n: number, argument: string, body: string, enter: string): string => `
  let items${n} = f${n}(${argument}), chunks${n};
  if (!isArray(items${n})) chunks${n} = chunksOf(items${n}), items${n} = chunks${n}();
  do {
    for (let i${n} = 0; i${n} < items${n}.length; i${n}++) {
      const item${n} = items${n}[i${n}];
      ${body}
    }
    ${enter}
  } while (chunks${n} !== undefined && (items${n} = chunks${n}()).length > 0);`;

const STEP_SOURCE: Record<RecordOperation, (n: number, rest: string, enter: string) => string> = {
  map: (n, rest) => `const r${n + 1} = f${n}(r${n}); ${notAPromise(`r${n + 1}`)} ${rest}`,
  filter: (n, rest) => `
    const keep${n} = f${n}(r${n}); ${notAPromise(`keep${n}`)}
    if (keep${n}) { const r${n + 1} = r${n}; ${rest} }`,
  flatMap: (n, rest, enter) => eachItem(n, `r${n}`, `const r${n + 1} = item${n}; ${rest}`, enter),
  keyBy: (n, rest) => `const k${n} = f${n}(r${n}); ${notAPromise(`k${n}`)} const r${n + 1} = [k${n}, r${n}]; ${rest}`,
  keys: (n, rest) => `${splitPair(n)} const r${n + 1} = k${n}; ${rest}`,
  values: (n, rest) => `${splitPair(n)} const r${n + 1} = v${n}; ${rest}`,
  mapValues: (n, rest) => `${splitPair(n)}
    const w${n} = f${n}(v${n}); ${notAPromise(`w${n}`)}
    const r${n + 1} = [k${n}, w${n}]; ${rest}`,
  flatMapValues: (n, rest, enter) =>
    splitPair(n) + eachItem(n, `v${n}`, `const r${n + 1} = [k${n}, item${n}]; ${rest}`, enter),
};

/** The token table remembers the number of the key that came of a token. That is only a guess, so the key is compared. */
const insertKeyOfToken = (n: number, splitAt: number): string => `
  const id = i${splitAt} < latest.length ? latest[i${splitAt}] : ${NO_ID};
  let at = keyNumbers[id];
  if (id === ${NO_ID} || typeof k${n} !== "string" || at >= keys.length || keys[at] !== k${n}) {
    at = keyNumbers[id] = table.insert(k${n});
  }`;

const END_SOURCE: Record<LoopTerminal["kind"], (n: number, splitAt: number) => string> = {
  record: (n) => `visit(r${n});`,
  pair: (n) => `${splitPair(n)} visit(k${n}, v${n});`,
  combine: (n, splitAt) => `${splitPair(n)}
    ${splitAt < 0 ? `const at = table.insert(k${n});` : insertKeyOfToken(n, splitAt)}
    if (at < values.length) {
      const merged = merge(values[at], v${n}); ${notAPromise("merged")}
      values[at] = merged;
    } else {
      values.push(create(v${n}));
    }
    if (--gauge.countdown === 0) into.check(at);`,
};
