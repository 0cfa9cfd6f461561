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
import { parseStored, type FileRow } from "./checkpoint-format.js";
import type { Checksummer } from "./small-files.js";
import { WatchedDirectory } from "./watched-directory.js";

export interface DirectorySettings<Data> {
  readonly framing: Framing;
  readonly read: (ranges: readonly FileRange[]) => Data;
  readonly checksummer?: Checksummer | undefined;
}

/**
 * Adapts a `DirectoryReader` to the `Source` contract. A mutex serialises the calls, since `stop` can come at any
 * moment.
 */
export class DirectorySource<Data> implements Source<Data> {
  readonly description: string;
  private reader: DirectoryReader | undefined;
  private readonly mutex = new Mutex();
  private stopping: Promise<void> | undefined;

  constructor(
    private readonly config: DirectoryConfig,
    private readonly settings: DirectorySettings<Data>,
  ) {
    this.description = `directory ${config.root}`;
  }

  start(context: SourceContext): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const { root } = this.config;
      if (context.isOwnPath(root)) {
        throw new MillraceError(`The stream writes to ${root}, so it cannot also read it. Use another directory.`);
      }
      const { framing, checksummer } = this.settings;
      const reader = new DirectoryReader(new WatchedDirectory(this.config, context), framing, checksummer);
      try {
        await this.resume(reader, context);
      } catch (error) {
        await reader.close();
        if (errorCode(error) === undefined) throw error;
        const reason = errorCode(error) === "EEXIST" ? "it is not a directory" : errorMessage(error);
        throw new MillraceError(`Cannot read ${root} as a stream: ${reason}. Check the path.`, { cause: error });
      }
      this.reader = reader;
    });
  }

  nextRange(limit: RangeLimit): Promise<Json | undefined> {
    return this.mutex.runExclusive(() => this.started().nextRange(limit));
  }

  read(range: Json): Data {
    return this.settings.read(this.started().fileRanges(this.rowsOf(range)));
  }

  revise(range: Json, failures: readonly FileFailure[]): Promise<Json | undefined> {
    return this.mutex.runExclusive(() => this.started().revise(this.rowsOf(range), failures));
  }

  commit(range: Json): Promise<void> {
    return this.mutex.runExclusive(() => this.started().commit(this.rowsOf(range)));
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.mutex.runExclusive(() => this.reader?.stop()));
  }

  close(): Promise<void> {
    return this.mutex.runExclusive(() => this.reader?.close());
  }

  bytesIn(range: Json): number {
    return this.rowsOf(range).reduce((sum, [, , start, end]) => sum + end - start, 0);
  }

  backlog(): Backlog {
    return this.reader?.planner.backlog() ?? { files: 0, bytes: 0 };
  }

  markBacklog(): () => boolean {
    return this.started().planner.markBacklog();
  }

  snapshot(): Json {
    return this.started().snapshot();
  }

  private async resume(reader: DirectoryReader, { directory, recovered }: SourceContext): Promise<void> {
    let { snapshot } = recovered;
    if (directory !== undefined && snapshot === undefined) snapshot = await readBaseline(directory);
    await reader.start(this.description, { ...recovered, snapshot });
    if (directory !== undefined && recovered.snapshot !== undefined) await removeBaseline(directory);

    const isFirstRun = snapshot === undefined && recovered.committed.length === 0 && recovered.pending === undefined;
    const { newFilesOnly, follow } = this.config;
    if (!isFirstRun || !(newFilesOnly || follow)) return;
    if (newFilesOnly) await reader.skipPresent();
    if (directory !== undefined) await writeBaseline(directory, reader.snapshot());
  }

  private rowsOf(range: Json): readonly FileRow[] {
    return parseStored(this.description, range).files;
  }

  private started(): DirectoryReader {
    if (!this.reader) throw new Error(`${this.description} has not been started.`);
    return this.reader;
  }
}
