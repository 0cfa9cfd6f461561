import { setImmediate as nextTurn } from "node:timers/promises";
import { afterEach } from "@jest/globals";
import type { FileFailure } from "../../src/storage/file-range.js";
import type { RangeLimit, Source, SourceContext, SourceEvent } from "../../src/streaming/source.js";
import { SourceHarness } from "../../src/testing/source-harness.js";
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

const started = new Set<{ close(): Promise<void> }>();
afterEach(async () => {
  for (const driver of started) await driver.close();
  started.clear();
});

/** The contract suite's harness, which also has a source revise its range, and is closed after each test. */
export class Driver<Data> extends SourceHarness<Data> {
  constructor(settings: DriverSettings<Data>) {
    super({ ...settings, newDirectory: settings.checkpoint ? tempDir : undefined });
  }

  start() {
    started.add(this);
    return super.start();
  }

  async read() {
    for (let attempt = 0; ; attempt++) {
      try {
        return await super.read();
      } catch (error) {
        if (!(error instanceof ReadFailure) || attempt === 5) throw error;
        const revised = await this.source.revise!(this.pending, error.failures);
        this.pending = revised && JSON.parse(JSON.stringify(revised));
      }
    }
  }

  async batches(count: number, limit?: Partial<RangeLimit>) {
    const batches: string[][] = [];
    while (batches.length < count) batches.push(await this.batch(limit));
    return batches;
  }

  eventsOf<Kind extends SourceEvent["kind"]>(kind: Kind) {
    return this.events.filter((event) => event.kind === kind) as Extract<SourceEvent, { kind: Kind }>[];
  }
}
