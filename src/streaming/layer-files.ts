import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { packedFunctionNamed } from "../closure/index.js";
import { hashPartitioning } from "../plan/partitioning.js";
import { syncDirectory } from "../storage/durable.js";
import { sumOf } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import { KIB, MIB } from "../support/units.js";
import { EMPTY_BLOCK, framesOf, sizeOf, type Block } from "../task/blocks/block.js";
import { appendTo } from "../task/blocks/block-writer.js";
import { packClass, type PackedClass } from "../task/codec/classes.js";
import { layerOf, type Contents, type Layer, type Store } from "./store.js";

/** Where a layer's records are. It is part of the checkpoint's format. */
export type LayerEntry = {
  readonly id: number;
  readonly timeMs: number;
  readonly isHashed: boolean;
  readonly file: number;
  readonly blocks: readonly BlockEntry[];
};

type BlockEntry = {
  readonly count: number;
  readonly offset: number;
  readonly length: number;
  readonly crc: number;
  /** By name: a checkpoint holds no code. */
  readonly classes?: readonly string[] | undefined;
};

interface Kept {
  readonly entry: LayerEntry;
  readonly memoryBytes: number;
  readonly usesFile: boolean;
}

/** A larger block is as quick to read from the page cache as to copy to a worker. */
const LARGEST_IN_MEMORY = 32 * KIB;
const MOST_IN_MEMORY = 32 * MIB;

export const layerFileName = (file: number): string => `${file}.records`;

/** Keeps the layers of a stream's stores. What one batch adds shares one file, which goes when its last layer does. */
export class LayerFiles {
  private readonly kept = new WeakMap<Layer, Kept>();
  private readonly layersInFile = new Map<number, number>();
  private unused: number[] = [];
  private memoryBytes = 0;
  private numbersUsed = 0;

  constructor(
    private readonly directory: string,
    private readonly isDurable: boolean,
  ) {}

  entryOf(layer: Layer): LayerEntry {
    return this.kept.get(layer)!.entry;
  }

  /** Writes the new layers. Gives the same changes, with layers that do not depend on the batch's own files. */
  async save(changes: ReadonlyMap<Store, Contents>): Promise<Map<Store, Contents>> {
    const file = { number: this.numbersUsed++, length: 0 };
    const path = this.pathOf(file.number);
    const saved = new Map<Store, Contents>();
    try {
      for (const [store, { layers, meta }] of changes) {
        saved.set(store, {
          meta,
          layers: layers.map((layer) => (this.kept.has(layer) ? layer : this.write(layer, file))),
        });
      }
      if (this.isDurable && file.length > 0) await Promise.all([syncFile(path), syncDirectory(this.directory)]);
    } catch (error) {
      await rm(path, { force: true }).catch(() => undefined);
      throw error;
    }
    return saved;
  }

  /** Puts saved contents into their stores. */
  apply(saved: ReadonlyMap<Store, Contents>): void {
    for (const [store, contents] of saved) {
      const [before, after] = [new Set(store.contents.layers), new Set(contents.layers)];
      for (const layer of after) if (!before.has(layer)) this.count(layer, 1);
      for (const layer of before) if (!after.has(layer)) this.count(layer, -1);
      store.contents = contents;
    }
  }

  async removeUnused(): Promise<void> {
    await Promise.all(this.unused.splice(0).map((file) => rm(this.pathOf(file), { force: true })));
  }

  /** A layer that an earlier run wrote. Its classes are looked up when a job reads it, by when they have been captured. */
  restore(entry: LayerEntry, owner: string): Layer {
    this.numbersUsed = Math.max(this.numbersUsed, entry.id + 1, entry.file + 1);
    const blocks = lazy(() =>
      entry.blocks.map((block) =>
        this.blockAt(entry.file, block, block.classes?.map((name) => classNamed(name, owner)) ?? []),
      ),
    );
    const partitioning = entry.isHashed ? hashPartitioning(entry.blocks.length) : undefined;
    const counts = entry.blocks.map(({ count }) => count);
    const byteCount = sumOf(entry.blocks, ({ length }) => length);
    const layer: Layer = { timeMs: entry.timeMs, partitioning, counts, byteCount, blocks };
    this.kept.set(layer, { entry, memoryBytes: 0, usesFile: counts.some((count) => count > 0) });
    return layer;
  }

  private write(layer: Layer, file: { readonly number: number; length: number }): Layer {
    const entries: BlockEntry[] = [];
    let memoryBytes = 0;
    const blocks = layer.blocks().map((block) => {
      const length = sizeOf(block);
      const stays = !block.path && length <= LARGEST_IN_MEMORY && this.memoryBytes < MOST_IN_MEMORY;
      const classes = block.classes.length > 0 ? block.classes.map(({ name }) => name) : undefined;
      const entry = { count: block.count, offset: file.length, length, crc: 0, classes };
      if (length > 0 && (this.isDurable || !stays)) {
        appendTo(this.pathOf(file.number), file.length === 0, (write) => {
          for (const frame of framesOf(block)) {
            entry.crc = crc32(frame, entry.crc);
            write(frame);
          }
        });
        file.length += length;
      }
      entries.push(entry);
      if (stays) memoryBytes += length;
      return stays ? block : this.blockAt(file.number, entry, block.classes);
    });
    const { timeMs, partitioning } = layer;
    const saved = layerOf(timeMs, blocks, partitioning && { rule: partitioning.rule, count: () => blocks.length });
    const entry = {
      id: this.numbersUsed++,
      timeMs,
      isHashed: partitioning?.rule === "hash",
      file: file.number,
      blocks: entries,
    };
    const usesFile = sumOf(entries, ({ length }) => length) > (this.isDurable ? 0 : memoryBytes);
    this.kept.set(saved, { entry, memoryBytes, usesFile });
    return saved;
  }

  private count(layer: Layer, change: 1 | -1): void {
    const { entry, memoryBytes, usesFile } = this.kept.get(layer)!;
    this.memoryBytes += change * memoryBytes;
    if (!usesFile) return;
    const layers = (this.layersInFile.get(entry.file) ?? 0) + change;
    if (layers > 0) return void this.layersInFile.set(entry.file, layers);
    this.layersInFile.delete(entry.file);
    this.unused.push(entry.file);
  }

  private blockAt(file: number, { count, offset, length }: BlockEntry, classes: readonly PackedClass[]): Block {
    return count === 0 ? EMPTY_BLOCK : { count, classes, path: this.pathOf(file), ranges: [[offset, length]] };
  }

  private pathOf(file: number): string {
    return join(this.directory, layerFileName(file));
  }
}

async function syncFile(path: string): Promise<void> {
  const handle = await open(path, "r+");
  await handle.datasync().finally(() => handle.close());
}

function classNamed(name: string, owner: string): PackedClass {
  const type = packedFunctionNamed(name);
  if (type) return packClass(type.prototype);
  throw new MillraceError(
    `The checkpoint of ${owner} holds instances of a class named ${name}, which no function of this job uses. ` +
      `Define the class under that name, outside the functions, and use it in one of them.`,
  );
}
