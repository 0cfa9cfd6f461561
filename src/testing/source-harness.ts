import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { VirtualAction, VirtualTimeScheduler } from "rxjs";
import type { RangeLimit, Source, SourceContext, SourceEvent } from "../streaming/source.js";
import type { Json } from "../support/json.js";

export interface HarnessSettings<Data> {
  create(): Source<Data>;
  records(data: Data): string[] | Promise<string[]>;
  /** Makes an empty directory. Without it, the source runs with no checkpoint. */
  readonly newDirectory?: (() => string) | undefined;
  readonly context?: Partial<SourceContext> | undefined;
}

const MAX_DRAIN_BATCHES = 1000;

/** A range is stored as JSON, so the source must not rely on anything that JSON loses. */
const asStored = (value: Json | undefined): Json | undefined =>
  value === undefined ? undefined : (JSON.parse(JSON.stringify(value)) as Json);

/** Stands in for the batch scheduler and the commit log around one source, a call at a time, on virtual time. */
export class SourceHarness<Data> {
  source!: Source<Data>;
  scheduler!: VirtualTimeScheduler;
  directory: string | undefined;
  readonly events: SourceEvent[] = [];
  snapshot: Json | undefined;
  committed: Json[] = [];
  pending: Json | undefined;
  private isOpen = false;
  /** The latest range: the source's own object, and a copy from the time that it was returned. */
  private latest: { readonly live: Json; readonly stored: Json | undefined } | undefined;

  constructor(readonly settings: HarnessSettings<Data>) {
    this.directory = settings.newDirectory?.();
  }

  get batchIntervalMs(): number {
    return this.settings.context?.batchIntervalMs ?? 1000;
  }

  async start(): Promise<this> {
    this.scheduler = new VirtualTimeScheduler(VirtualAction, 0);
    this.source = this.settings.create();
    this.isOpen = true;
    await this.source.start?.({
      scheduler: this.scheduler,
      batchIntervalMs: this.batchIntervalMs,
      once: false,
      directory: this.directory,
      historyDirectory: this.settings.context?.keepsHistory ? join(this.directory!, "history") : undefined,
      isOwnPath: () => false,
      recovered: { snapshot: this.snapshot, committed: [...this.committed], pending: this.pending },
      report: (event) => this.events.push(event),
      ...this.settings.context,
    });
    if (this.committed.length > 0) await this.source.commit?.(this.committed.at(-1)!);
    return this;
  }

  advance(ms: number): void {
    this.scheduler.maxFrames += ms;
    this.scheduler.flush();
    this.scheduler.frame = this.scheduler.maxFrames;
  }

  /** Moves on by one interval and stores the next range, unless one is pending. */
  async plan(limit: Partial<RangeLimit> = {}): Promise<Json | undefined> {
    if (this.pending !== undefined) return this.pending;
    this.advance(this.batchIntervalMs);
    const range = await this.source.nextRange({ maxBytes: Infinity, maxRecords: Infinity, ...limit });
    assert.deepEqual(
      asStored(this.latest?.live),
      this.latest?.stored,
      "nextRange changed a range that it had returned before. The checkpoint still needs that one, so return a copy.",
    );
    if (range !== undefined) this.latest = { live: range, stored: asStored(range) };
    return (this.pending = asStored(range));
  }

  async read(): Promise<string[]> {
    return this.pending === undefined ? [] : this.settings.records(this.source.read(this.pending));
  }

  /** The records of a committed range, as a rewind gets them. */
  async reread(range: Json): Promise<{ records: string[]; missing: readonly string[] }> {
    const { data, missing } = await this.source.reread!(range);
    return { records: await this.settings.records(data), missing };
  }

  /** Commits the pending range in the commit log, without notifying the source. */
  markCommitted(): Json | undefined {
    const range = this.pending;
    if (range !== undefined) this.committed.push(range);
    this.pending = undefined;
    return range;
  }

  async commit(): Promise<void> {
    const range = this.markCommitted();
    if (range !== undefined) await this.source.commit?.(range);
  }

  compact(): void {
    this.snapshot = asStored(this.source.snapshot?.());
    this.committed = this.source.snapshot ? [] : this.committed.slice(-1);
  }

  async batch(limit?: Partial<RangeLimit>): Promise<string[]> {
    await this.plan(limit);
    const records = await this.read();
    await this.commit();
    return records;
  }

  /** Runs batches until the source has no range. */
  async drain(limit?: Partial<RangeLimit>): Promise<string[][]> {
    const batches: string[][] = [];
    while ((await this.plan(limit)) !== undefined) {
      if (batches.length === MAX_DRAIN_BATCHES) {
        throw new Error(
          `${this.source.description} never runs out of ranges. With no new input, nextRange must return undefined.`,
        );
      }
      batches.push(await this.batch());
    }
    return batches;
  }

  async stop(limit?: Partial<RangeLimit>): Promise<string[]> {
    await this.source.stop?.();
    return (await this.drain(limit)).flat();
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    await this.source.close?.();
  }

  /** Goes on from a copy of the checkpoint, so that nothing that the source writes as it closes is seen. */
  async crash(): Promise<void> {
    const copy = this.settings.newDirectory!();
    cpSync(this.directory!, copy, { recursive: true });
    await this.close();
    this.directory = copy;
  }

  async restart(): Promise<void> {
    await this.crash();
    await this.start();
  }
}
