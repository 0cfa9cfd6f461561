import {
  errorCode,
  errorMessage,
  MillraceError,
  Mutex,
  type Backlog,
  type FileFailure,
  type FileRange,
  type Framing,
  type Json,
  type RangeLimit,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { readBaseline, removeBaseline, writeBaseline } from "./baseline.js";
import { DirectoryReader } from "./directory-reader.js";
import type { DirectoryConfig } from "./options.js";
import { parseStored, type Row } from "./stored.js";
import { WatchedDirectory } from "./watched-directory.js";

export interface DirectorySettings<Data> {
  readonly framing: Framing;
  readonly read: (ranges: readonly FileRange[]) => Data;
}

/** The Source contract over a `DirectoryReader`. It puts calls in order, since `stop` can come at any moment. */
export class DirectorySource<Data> implements Source<Data> {
  readonly description: string;
  private landing: DirectoryReader | undefined;
  private readonly turns = new Mutex();
  private stopping: Promise<void> | undefined;

  constructor(
    private readonly config: DirectoryConfig,
    private readonly settings: DirectorySettings<Data>,
  ) {
    this.description = `directory ${config.root}`;
  }

  start(context: SourceContext): Promise<void> {
    return this.turns.runExclusive(async () => {
      const { root } = this.config;
      if (context.isOwnPath(root)) {
        throw new MillraceError(`The stream writes to ${root}, so it cannot also read it. Use another directory.`);
      }
      const landing = new DirectoryReader(new WatchedDirectory(this.config, context), this.settings.framing);
      try {
        await this.resume(landing, context);
      } catch (error) {
        await landing.close();
        if (errorCode(error) === undefined) throw error;
        const problem = errorCode(error) === "EEXIST" ? "it is not a directory" : errorMessage(error);
        throw new MillraceError(`Cannot read ${root} as a stream: ${problem}. Check the path.`, { cause: error });
      }
      this.landing = landing;
    });
  }

  nextRange(limit: RangeLimit): Promise<Json | undefined> {
    return this.turns.runExclusive(() => this.started().nextRange(limit));
  }

  read(range: Json): Data {
    return this.settings.read(this.started().fileRanges(this.rowsOf(range)));
  }

  revise(range: Json, failures: readonly FileFailure[]): Promise<Json | undefined> {
    return this.turns.runExclusive(() => this.started().revise(this.rowsOf(range), failures));
  }

  commit(range: Json): Promise<void> {
    return this.turns.runExclusive(() => this.started().commit(this.rowsOf(range)));
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.turns.runExclusive(() => this.landing?.stop()));
  }

  close(): Promise<void> {
    return this.turns.runExclusive(() => this.landing?.close());
  }

  bytesIn(range: Json): number {
    return this.rowsOf(range).reduce((sum, [, , start, end]) => sum + end - start, 0);
  }

  backlog(): Backlog {
    return this.landing?.planner.backlog() ?? { files: 0, bytes: 0 };
  }

  markBacklog(): () => boolean {
    return this.started().planner.markBacklog();
  }

  snapshot(): Json {
    return this.started().snapshot();
  }

  private async resume(landing: DirectoryReader, { directory, recovered }: SourceContext): Promise<void> {
    let { snapshot } = recovered;
    if (directory !== undefined && snapshot === undefined) snapshot = await readBaseline(directory);
    await landing.start(this.description, { ...recovered, snapshot });
    if (directory !== undefined && recovered.snapshot !== undefined) await removeBaseline(directory);

    const isFirstRun = snapshot === undefined && recovered.committed.length === 0 && recovered.pending === undefined;
    const { newFilesOnly, follow } = this.config;
    if (!isFirstRun || !(newFilesOnly || follow)) return;
    if (newFilesOnly) await landing.skipPresent();
    if (directory !== undefined) await writeBaseline(directory, landing.snapshot());
  }

  private rowsOf(range: Json): readonly Row[] {
    return parseStored(this.description, range).files;
  }

  private started(): DirectoryReader {
    if (!this.landing) throw new Error(`${this.description} has not been started.`);
    return this.landing;
  }
}
