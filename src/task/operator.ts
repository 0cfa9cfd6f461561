import type { OperatorName } from "../plan/node.js";
import type { Hints } from "../plan/rewrite.js";
import { LIBRARY_URL } from "../support/stack.js";
import type { Block } from "./blocks/block.js";
import type { FrameDecoder, Pairs } from "./codec/decode.js";
import type { Combiner } from "./combiner.js";
import type { TaskContext } from "./task-context.js";
import type { LineCutter } from "./text/text-steps.js";

/** One parent partition. Each method computes it and runs its argument inside the fused loop. */
export interface Input {
  forEach(visit: (record: unknown) => void): Promise<void>;
  /** Throws on a record that is not a pair. */
  forEachPair(visit: (key: unknown, value: unknown) => void): Promise<void>;
  combineInto(combiner: Combiner): Promise<void>;
}

/** The steps downstream of an operator. They run synchronously, inside each call. */
export interface Output {
  add(record: unknown): void;
  addAll(records: readonly unknown[]): void;
  addPairs(pairs: Pairs): void;
  /** If `areInput` is true, reading the blocks advances the task's progress. */
  addBlocks(blocks: readonly Block[], areInput?: boolean, decode?: FrameDecoder): void;
  /** Present if the next step has a use for lines of text as bytes. */
  readonly cutLines: LineCutter | undefined;
}

export interface OperatorRun<Args = undefined, Data = undefined> {
  /** The user's functions and values, revived for this task. */
  readonly args: Args;
  /** The plain data that the plan node has for this partition. */
  readonly data: Data;
  readonly hints: Hints | undefined;
  readonly nodeId: number;
  readonly partition: number;
  readonly label: string;
  readonly inputs: readonly Input[];
  readonly output: Output;
  readonly task: TaskContext;
}

/** Code that computes a whole partition. Plans hold its name, by which a worker imports it. */
export interface Operator<Args = undefined, Data = undefined> {
  readonly id: OperatorName;
  readonly run: (run: OperatorRun<Args, Data>) => void | Promise<void>;
}

/** Declares an operator. The module must export the result under the function's own name. */
export function operator<Args = undefined, Data = undefined>(
  moduleUrl: string,
  run: Operator<Args, Data>["run"],
): Operator<Args, Data> {
  return { id: { module: moduleUrl.slice(LIBRARY_URL.length), name: run.name }, run };
}

const modules = new Map<string, Record<string, Operator<unknown, unknown>>>();

export async function loadOperator({ module, name }: OperatorName): Promise<Operator<unknown, unknown>> {
  if (!modules.has(module)) modules.set(module, await import(LIBRARY_URL + module));
  return modules.get(module)![name];
}
