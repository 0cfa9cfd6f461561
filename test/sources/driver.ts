import { cpSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { afterEach } from "@jest/globals";
import { VirtualAction, VirtualTimeScheduler } from "rxjs";
import type { FileFailure } from "../../src/storage/file-range.js";
import type { RangeLimit, Source, SourceContext, SourceEvent } from "../../src/streaming/source.js";
import type { Json } from "../../src/support/json.js";
import { tempDir } from "../support/files.js";

/** What a reader throws for files that the source must revise. */
export class ReadFailure extends Error {
  constructor(readonly failures: FileFailure[]) {
    super(failures.map(({ path, reason }) => `${path}: ${reason}`).join("\n"));
  }
}

export interface DriverSettings<Data> {
  create(): Source<Data>;
  records(data: Data): string[] | Promise<string[]>;
  checkpoint?: boolean;
  context?: Partial<SourceContext>;
}

/** Lets I/O run until something that raises no event has come about. */
export async function until(condition: () => unknown) {
  for (const deadline = Date.now() + 30_000; !condition(); await nextTurn()) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
  }
}

const asStored = (value: Json): Json => JSON.parse(JSON.stringify(value));
const running = new Set<{ close(): Promise<void> }>();
afterEach(async () => {
  for (const driver of running) await driver.close();
});

/** Plays the batch loop and the checkpoint for one source, a step at a time, on virtual time. */
export class Driver<Data> {
  source!: Source<Data>;
  directory: string | undefined;
  scheduler!: VirtualTimeScheduler;
  readonly events: SourceEvent[] = [];
  snapshot: Json | undefined;
  committed: Json[] = [];
  pending: Json | undefined;

  constructor(readonly settings: DriverSettings<Data>) {
    this.directory = settings.checkpoint ? tempDir() : undefined;
  }

  get batchIntervalMs() {
    return this.settings.context?.batchIntervalMs ?? 1000;
  }

  async start() {
    this.scheduler = new VirtualTimeScheduler(VirtualAction, 0);
    this.source = this.settings.create();
    running.add(this);
    await this.source.start?.({
      scheduler: this.scheduler,
      batchIntervalMs: this.batchIntervalMs,
      once: false,
      directory: this.directory,
      isOwnPath: () => false,
      recovered: { snapshot: this.snapshot, committed: [...this.committed], pending: this.pending },
      report: (event) => this.events.push(event),
      ...this.settings.context,
    });
    if (this.committed.length > 0) await this.source.commit?.(this.committed.at(-1)!);
    return this;
  }

  advance(ms: number) {
    this.scheduler.maxFrames += ms;
    this.scheduler.flush();
    this.scheduler.frame = this.scheduler.maxFrames;
  }

  /** Moves on by one interval and stores the next range, unless one is pending. */
  async name(limit: Partial<RangeLimit> = {}) {
    if (this.pending !== undefined) return this.pending;
    this.advance(this.batchIntervalMs);
    const range = await this.source.nextRange({ maxBytes: Infinity, maxRecords: Infinity, ...limit });
    return (this.pending = range === undefined ? undefined : asStored(range));
  }

  async read() {
    for (let attempt = 0; this.pending !== undefined; attempt++) {
      try {
        return await this.settings.records(this.source.read(this.pending));
      } catch (error) {
        if (!(error instanceof ReadFailure) || attempt === 5) throw error;
        const revised = await this.source.revise!(this.pending, error.failures);
        this.pending = revised === undefined ? undefined : asStored(revised);
      }
    }
    return [];
  }

  /** Writes the commit mark, and does not tell the source. */
  markCommitted() {
    const range = this.pending;
    if (range !== undefined) this.committed.push(range);
    this.pending = undefined;
    return range;
  }

  async commit() {
    const range = this.markCommitted();
    if (range !== undefined) await this.source.commit?.(range);
  }

  compact() {
    this.snapshot = this.source.snapshot && asStored(this.source.snapshot());
    this.committed = this.source.snapshot ? [] : this.committed.slice(-1);
  }

  async batch(limit?: Partial<RangeLimit>) {
    await this.name(limit);
    const records = await this.read();
    await this.commit();
    return records;
  }

  async batches(count: number, limit?: Partial<RangeLimit>) {
    const batches: string[][] = [];
    while (batches.length < count) batches.push(await this.batch(limit));
    return batches;
  }

  /** The batches up to the first for which the source has no range. */
  async drain(limit?: Partial<RangeLimit>) {
    const batches: string[][] = [];
    while ((await this.name(limit)) !== undefined) batches.push(await this.batch());
    return batches;
  }

  async stop(limit?: Partial<RangeLimit>) {
    await this.source.stop?.();
    return (await this.drain(limit)).flat();
  }

  async close() {
    if (running.delete(this)) await this.source.close?.();
  }

  /** Goes on from a copy of the checkpoint, so that nothing the source does as it closes is seen. */
  async crash() {
    const copy = tempDir();
    cpSync(this.directory!, copy, { recursive: true });
    await this.close();
    this.directory = copy;
  }

  async restart() {
    await this.crash();
    await this.start();
  }

  eventsOf<Kind extends SourceEvent["kind"]>(kind: Kind) {
    return this.events.filter((event) => event.kind === kind) as Extract<SourceEvent, { kind: Kind }>[];
  }
}
