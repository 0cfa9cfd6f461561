import { linkSync } from "node:fs";
import { rm } from "node:fs/promises";
import { resolve } from "node:path";
import { crc32 } from "node:zlib";
import { holdsOldLuxonValues, packedFunctionNamed, valueClassNamed } from "../../closure/index.js";
import { hashPartitioning } from "../../plan/partitioning.js";
import { syncDirectory, syncFile } from "../../storage/durable.js";
import { absolutePath, joinPath } from "../../storage/index.js";
import { sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { lazy } from "../../support/lazy.js";
import { KIB, MIB } from "../../support/units.js";
import { EMPTY_BLOCK, framesOf, sizeOf, type Block } from "../../task/blocks/block.js";
import { appendTo } from "../../task/blocks/block-writer.js";
import { packClass, type PackedClass } from "../../task/codec/classes.js";
import { deltaOf, type StateContents, type Delta, type StateStore } from "./state-store.js";

/** Where a delta's records are stored. It is part of the checkpoint's format. */
export type DeltaEntry = {
  readonly id: number;
  readonly timeMs: number;
  readonly isHashed: boolean;
  readonly file: number;
  readonly blocks: readonly BlockEntry[];
};

type BlockEntry = {
  /** Set for a block that an executor wrote, which has its own file instead of being in the delta's. */
  readonly file?: number | undefined;
  readonly count: number;
  readonly offset: number;
  readonly length: number;
  readonly crc: number;
  /** The names of the records' classes. A checkpoint holds no code. */
  readonly classes?: readonly string[] | undefined;
};

interface StoredDelta {
  readonly entry: DeltaEntry;
  readonly memoryBytes: number;
  readonly files: readonly number[];
}

interface BatchFile {
  readonly number: number;
  length: number;
  /** The paths of the blocks that have files of their own. */
  readonly linked: string[];
}

/** A larger block is as quick to read from the page cache as to copy to a worker. */
const MAX_MEMORY_BLOCK_BYTES = 32 * KIB;
const MAX_MEMORY_BYTES = 32 * MIB;

export const deltaFileName = (file: number): string => `${file}.records`;

export const deltaFilesAmong = (names: readonly string[]): number[] =>
  names.flatMap((name) => (/^\d+\.records$/.test(name) ? Number.parseInt(name) : []));

export function filesOf({ file, blocks }: DeltaEntry): number[] {
  return [...new Set(blocks.flatMap((block) => (block.length > 0 ? (block.file ?? file) : [])))];
}

/**
 * Stores the deltas of a stream's state stores, like Spark's HDFSBackedStateStoreProvider. The deltas that one batch
 * adds share one file, which is deleted when no delta refers to it any more.
 */
export class DeltaFiles {
  private readonly stored = new WeakMap<Delta, StoredDelta>();
  private readonly deltasInFile = new Map<number, number>();
  private readonly unused = new Set<number>();
  private memoryBytes = 0;

  /** `readFrom` is where tasks find the files once their batch has committed. New files are numbered from `nextNumber`. */
  constructor(
    private readonly directory: string,
    private readonly isDurable: boolean,
    private readonly readFrom = directory,
    private nextNumber = 0,
  ) {}

  entryOf(delta: Delta): DeltaEntry {
    return this.stored.get(delta)!.entry;
  }

  /**
   * Writes the new deltas. Returns the same changes, with deltas that no longer depend on the batch's temporary files.
   */
  async save(changes: ReadonlyMap<StateStore, StateContents>): Promise<Map<StateStore, StateContents>> {
    const file: BatchFile = { number: this.nextNumber++, length: 0, linked: [] };
    const path = this.pathOf(file.number);
    const saved = new Map<StateStore, StateContents>();
    try {
      for (const [store, { deltas, meta }] of changes) {
        saved.set(store, {
          meta,
          deltas: deltas.map((delta) => (this.stored.has(delta) ? delta : this.write(delta, file))),
        });
      }
      if (this.isDurable && file.length + file.linked.length > 0) {
        await Promise.all([file.length > 0 && syncFile(path), syncDirectory(this.directory)]);
      }
    } catch (error) {
      for (const made of [path, ...file.linked]) await rm(made, { force: true }).catch(() => undefined);
      throw error;
    }
    return saved;
  }

  /** Restores the checkpointed contents of each state store. */
  apply(saved: ReadonlyMap<StateStore, StateContents>): void {
    for (const [store, contents] of saved) {
      const [before, after] = [new Set(store.contents.deltas), new Set(contents.deltas)];
      for (const delta of after) if (!before.has(delta)) this.updateReferences(delta, 1);
      for (const delta of before) if (!after.has(delta)) this.updateReferences(delta, -1);
      store.contents = contents;
    }
  }

  /** `retire` may move each file elsewhere before it is removed. */
  async removeUnused(retire?: (file: number) => Promise<void>): Promise<void> {
    const remove = async (file: number): Promise<void> => {
      await retire?.(file);
      await rm(this.pathOf(file), { force: true });
      this.unused.delete(file);
    };
    // All must have ended before a failure is retried.
    const removals = [...this.unused].map(remove);
    await Promise.allSettled(removals);
    await Promise.all(removals);
  }

  /**
   * Restores a delta that an earlier run wrote. Its classes are resolved lazily, once the job's closures are captured.
   */
  restore(entry: DeltaEntry, owner: string): Delta {
    const blocks = lazy(() =>
      entry.blocks.map((block) =>
        this.blockAt(entry.file, block, block.classes?.map((name, _, names) => classNamed(name, names, owner)) ?? []),
      ),
    );
    // Formats 1 and 2 hashed Luxon's values by their fields, caches included. Such records are shuffled again.
    const hasOldHashes = entry.blocks.some(({ classes = [] }) => holdsOldLuxonValues(classes));
    const partitioning = entry.isHashed && !hasOldHashes ? hashPartitioning(entry.blocks.length) : undefined;
    const counts = entry.blocks.map(({ count }) => count);
    const byteCount = sumOf(entry.blocks, ({ length }) => length);
    const delta: Delta = { timeMs: entry.timeMs, partitioning, counts, byteCount, blocks };
    this.stored.set(delta, { entry, memoryBytes: 0, files: filesOf(entry) });
    return delta;
  }

  private write(delta: Delta, file: BatchFile): Delta {
    const entries: BlockEntry[] = [];
    let memoryBytes = 0;
    const blocks = delta.blocks().map((block) => {
      const length = sizeOf(block);
      const staysInMemory = !block.path && length <= MAX_MEMORY_BLOCK_BYTES && this.memoryBytes < MAX_MEMORY_BYTES;
      const classes = block.classes.length > 0 ? block.classes.map(({ name }) => name) : undefined;
      const linked = this.link(block, file);
      if (linked) {
        entries.push({ ...linked, count: block.count, offset: 0, length, classes });
        return this.blockAt(file.number, entries.at(-1)!, block.classes);
      }
      const entry = { count: block.count, offset: file.length, length, crc: 0, classes };
      if (length > 0 && (this.isDurable || !staysInMemory)) {
        appendTo(this.pathOf(file.number), file.length === 0, (write) => {
          for (const frame of framesOf(block)) {
            entry.crc = crc32(frame, entry.crc);
            write(frame);
          }
        });
        file.length += length;
      }
      entries.push(entry);
      if (staysInMemory) memoryBytes += length;
      return staysInMemory ? block : this.blockAt(file.number, entry, block.classes);
    });
    const { timeMs, partitioning } = delta;
    const saved = deltaOf(timeMs, blocks, partitioning && { rule: partitioning.rule, count: () => blocks.length });
    const entry = {
      id: this.nextNumber++,
      timeMs,
      isHashed: partitioning?.rule === "hash",
      file: file.number,
      blocks: entries,
    };
    const usesFile = sumOf(entries, ({ length }) => length) > (this.isDurable ? 0 : memoryBytes);
    this.stored.set(saved, { entry, memoryBytes, files: usesFile ? filesOf(entry) : [] });
    return saved;
  }

  /**
   * Hard-links a sealed block's file without reading it. Returns `undefined` if it cannot, and the caller then copies
   * it.
   */
  private link(block: Block, { linked }: BatchFile): { file: number; crc: number } | undefined {
    if (block.path === undefined || block.crc === undefined) return undefined;
    const file = this.nextNumber++;
    try {
      linkSync(block.path, this.pathOf(file));
    } catch {
      return undefined;
    }
    linked.push(this.pathOf(file));
    return { file, crc: block.crc };
  }

  private updateReferences(delta: Delta, change: 1 | -1): void {
    const { memoryBytes, files } = this.stored.get(delta)!;
    this.memoryBytes += change * memoryBytes;
    for (const file of files) {
      const references = (this.deltasInFile.get(file) ?? 0) + change;
      this.deltasInFile.set(file, references);
      if (references > 0) continue;
      this.deltasInFile.delete(file);
      this.unused.add(file);
    }
  }

  private blockAt(deltaFile: number, entry: BlockEntry, classes: readonly PackedClass[]): Block {
    const { file = deltaFile, count, offset, length } = entry;
    const path = absolutePath(joinPath(this.readFrom, deltaFileName(file)));
    return count === 0 ? EMPTY_BLOCK : { count, classes, path, ranges: [[offset, length]] };
  }

  private pathOf(file: number): string {
    return resolve(this.directory, deltaFileName(file));
  }
}

/** The job's class for one of a stored block's class names. */
export const findStoredClass = (name: string, names: readonly string[]): { readonly name: string } | undefined =>
  packedFunctionNamed(name) ?? valueClassNamed(name, names);

function classNamed(name: string, names: readonly string[], owner: string): PackedClass {
  const type = findStoredClass(name, names);
  if (type) return packClass(type);
  throw new MillraceError(
    `The checkpoint of ${owner} holds instances of a class named ${name}, which no function of this job uses. ` +
      `Define the class under that name, outside the functions, and use it in one of them.`,
  );
}
