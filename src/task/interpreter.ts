import { setImmediate as nextTurn } from "node:timers/promises";
import { preload, unpack } from "../closure/index.js";
import {
  keyOf,
  type CacheInstruction,
  type OperatorInstruction,
  type StagePartition,
  type ValueAddress,
} from "../plan/program.js";
import { sumOf } from "../support/arrays.js";
import type { Block } from "./blocks/block.js";
import { decoderFor, type FrameDecoder } from "./codec/decode.js";
import { StructColumn } from "./codec/struct-column.js";
import { fuse, type FusedStep, type Loop, type LoopTerminal } from "./fuse.js";
import { withShapeParser } from "./json-step.js";
import { loadOperator, type Input, type Output } from "./operator.js";
import { isInput } from "./progress.js";
import { readShuffle } from "./shuffle/shuffle-reader.js";
import { RECORDS_BETWEEN_CANCEL_CHECKS, type TaskContext } from "./task-context.js";
import { lineCutterFor, withFastSplit } from "./text/text-steps.js";

/** The task was sent to this worker for a cached partition that it no longer has. */
export class NotCachedError extends Error {
  constructor(readonly place: StagePartition) {
    super(`Partition ${place.partition} is no longer cached.`);
  }
}

/** Runs a task's program. Records are pushed from the sources through fused loops, with no `await` for each record. */
export class Interpreter {
  /** Partitions that this task has cached. */
  readonly cached: StagePartition[] = [];
  private readonly snapshots: unknown[][] = [];

  constructor(private readonly context: TaskContext) {}

  async revive(): Promise<void> {
    for (const bytes of this.context.task.program.closures) {
      await preload(bytes);
      this.snapshots.push(unpack(bytes));
    }
  }

  input(index: number, label: string): Input {
    return {
      forEach: (visit) => this.push(index, [], { kind: "record", label, visit }),
      forEachPair: (visit) => this.push(index, [], { kind: "pair", label, visit }),
      combineInto: (combiner) => this.push(index, [], { kind: "combine", label, ...combiner }),
    };
  }

  /** Executes an instruction, and pushes its records through the `later` steps to the terminal. */
  private async push(index: number, later: readonly FusedStep[], terminal: LoopTerminal): Promise<void> {
    // Yield to unwind the call stack, which a deep lineage would overflow.
    await Promise.resolve();
    const { inputs, program, isRetry } = this.context.task;
    const { instructions } = program;
    const gathered: FusedStep[] = [];
    let instruction = instructions[index];
    for (; instruction.kind === "record"; instruction = instructions[instruction.input]) {
      const step = {
        operation: instruction.operation,
        fn: this.valueAt(instruction.fn) as FusedStep["fn"],
        label: instruction.label,
        hints: isRetry ? undefined : instruction.hints,
      };
      gathered.push(step.hints ? await withShapeParser(step) : step);
    }
    const fused = gathered.reverse().concat(later);
    if (instruction.kind === "concat") {
      for (const input of instruction.inputs) await this.push(input, fused, terminal);
      return;
    }

    const { tracer } = this.context;
    // Only a loop over an input says which record the task is at. The others run within it.
    const isOverInput = instruction.kind !== "operator" || instruction.inputs.length === 0;
    const loop = fuse(
      fused.map(withFastSplit),
      terminal,
      (error, label, { index: at, record, isStep }) => {
        this.context.blame(error, label);
        if (isOverInput) tracer.index = at;
        tracer.blame(error, record, isStep);
      },
      { cursor: isOverInput && tracer.isTracking ? tracer : undefined, records: isRetry },
    );
    const output = this.outputTo(loop, fused[0], isOverInput);
    if (instruction.kind === "operator") return this.runOperator(instruction, output);
    const decode = decoderFor(instruction.hints?.use);
    if (instruction.kind === "shuffle") return readShuffle(this.context, instruction, output, decode);
    const fetched = inputs.get(keyOf(instruction));
    if (!fetched) return this.readCached(instruction, output, decode);
    this.alongTrail(fetched.at(0), () => output.addBlocks(fetched, isInput(instruction), decode));
  }

  private alongTrail(cached: Block | undefined, read: () => void): void {
    const { tracer } = this.context;
    tracer.follow(cached?.trail);
    try {
      read();
    } finally {
      tracer.enter(undefined);
    }
  }

  private async readCached(instruction: CacheInstruction, output: Output, decode: FrameDecoder): Promise<void> {
    const block = await this.cachedBlock(instruction);
    const { decoded } = this.context.executor;
    const { use, mayShare } = instruction.hints ?? {};
    const share = use && mayShare ? decoded.sharingDecoder(block, use) : undefined;
    this.alongTrail(block, () => output.addBlocks([block], isInput(instruction), share ?? decode));
    if (!share) return;
    decoded.loosen();
    // V8 keeps the target of a WeakRef that was read until the turn ends, and the rest of the task may need the room.
    await nextTurn();
  }

  private async runOperator(instruction: OperatorInstruction, output: Output): Promise<void> {
    const { data, nodeId, partition, label, source } = instruction;
    const { tracer, task } = this.context;
    const { run } = await loadOperator(instruction.operator);
    const inputs = instruction.inputs.map((input) => this.input(input, label));
    const isReader = inputs.length === 0;
    const hints = isReader && task.isRetry ? undefined : instruction.hints;
    if (isReader) tracer.enter(source === undefined ? undefined : { source, dropped: [] });
    try {
      await run({
        args: this.valueAt(instruction.args),
        data,
        hints,
        nodeId,
        partition,
        label,
        inputs,
        output,
        task: this.context,
      });
    } catch (error) {
      this.context.blame(error, label);
      throw error;
    } finally {
      tracer.enter(undefined);
    }
  }

  /** Later steps read the encoded block even when it is first computed, so they see the same records on every run. */
  private async cachedBlock(instruction: CacheInstruction): Promise<Block> {
    const { context } = this;
    const { cache } = context.executor;
    const cachedBlock = cache.get(instruction);
    if (cachedBlock) return cachedBlock;
    const { input, level, stageId, partition } = instruction;
    if (input === undefined) throw new NotCachedError({ stageId, partition });

    const { bytesRead } = context;
    const writer = context.temporaryWriter(1, cache.roomFor(stageId, level));
    const block = await context.withAccumulatorsFor(instruction, async () => {
      const noted = context.tracer.noting(this.input(input, "persist"));
      await noted.input.forEach((record) => writer.add(record));
      return { ...writer.finish()[0], trail: noted.trail() };
    });
    // The input is no longer retained. Later steps must spill at the same points as they will on a cache hit.
    context.bytesRead = bytesRead;
    if (block.path === undefined || level !== "MEMORY_ONLY") {
      cache.put(instruction, level, block);
      context.keep(block);
      this.cached.push(instruction);
    }
    return block;
  }

  private outputTo(loop: Loop, firstStep: FusedStep | undefined, isOverInput: boolean): Output {
    const { context } = this;
    const single: unknown[] = [undefined];
    let untilCheck = RECORDS_BETWEEN_CANCEL_CHECKS;
    return {
      add: (record) => {
        if (--untilCheck === 0) {
          untilCheck = RECORDS_BETWEEN_CANCEL_CHECKS;
          context.throwIfCancelled();
        }
        single[0] = record;
        loop.records(single);
      },
      addAll: (records) => {
        context.throwIfCancelled();
        loop.records(records);
      },
      cutLines: lineCutterFor(firstStep, context.tracer.isTracking),
      addPairs: ({ keys, values }) => {
        for (let from = 0; from < keys.length; from += RECORDS_BETWEEN_CANCEL_CHECKS) {
          context.throwIfCancelled();
          loop.pairs(keys, values, from, Math.min(from + RECORDS_BETWEEN_CANCEL_CHECKS, keys.length));
        }
      },
      addBlocks(blocks, areInput = false, decode) {
        const total = sumOf(blocks, ({ count }) => count);
        for (const block of blocks) {
          for (const chunk of context.readChunks(block, decode)) {
            if (Array.isArray(chunk)) loop.records(chunk);
            else if (chunk instanceof StructColumn) loop.made(chunk.recordMaker(), chunk.length);
            else this.addPairs(chunk);
            const { length } = "length" in chunk ? chunk : chunk.keys;
            if (isOverInput) context.tracer.passed += length;
            if (areInput) context.progress.advance(length, total);
          }
        }
      },
    };
  }

  private valueAt(address: ValueAddress | undefined): unknown {
    return address && this.snapshots[address[0]][address[1]];
  }
}
