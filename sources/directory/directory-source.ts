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
  type Reread,
  type Source,
  type SourceContext,
} from "../../src/connectors/index.js";
import { DirectoryReader } from "./directory-reader.js";
import { type DirectoryLocation, locationOf } from "./location.js";
import { readNote, removeNote, writeNote } from "./notes.js";
import type { DirectoryConfig } from "./options.js";
import { LocalFinder } from "./reread/local-finder.js";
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
  private directory: string | undefined;
  /** It lasts as long as a redo. */
  private finder: LocalFinder | undefined;
  private hasRestoredNote = false;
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
      this.directory = context.directory;
      if (context.keepsHistory && this.location().deletes) {
        const message =
          `afterRead deletes the files of ${root}, so a rewind will not find them, although keepHistory is set. ` +
          "Use afterRead: { archive: directory }, and keep the archive for as long as the history.";
        context.report({ kind: "warning", message });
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
    return this.mutex.runExclusive(() => {
      this.closeFinder();
      return this.started().nextRange(limit);
    });
  }

  read(range: Json): Data {
    return this.settings.read(this.started().fileRanges(this.rowsOf(range)));
  }

  reread(range: Json): Promise<Reread<Data>> {
    return this.mutex.runExclusive(async () => {
      const reader = this.started();
      const { ranges, missing, restored } = await (this.finder ??= new LocalFinder(this.location())).find(range);
      if (reader.markRestored(restored) && this.directory !== undefined) {
        this.hasRestoredNote = true;
        await writeNote(this.directory, "restored", reader.unstored());
      }
      return { data: this.settings.read(ranges), missing: [...missing.values()] };
    });
  }

  location(checkpoint?: string): DirectoryLocation {
    return locationOf(this.config, checkpoint);
  }

  revise(range: Json, failures: readonly FileFailure[]): Promise<Json | undefined> {
    return this.mutex.runExclusive(() => this.started().revise(this.rowsOf(range), failures));
  }

  commit(range: Json): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const reader = this.started();
      if (this.hasRestoredNote && reader.unstored().files.length === 0) {
        await removeNote(this.directory!, "restored");
        this.hasRestoredNote = false;
      }
      await reader.commit(this.rowsOf(range));
    });
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.mutex.runExclusive(() => this.reader?.stop()));
  }

  close(): Promise<void> {
    return this.mutex.runExclusive(() => {
      this.closeFinder();
      return this.reader?.close();
    });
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
    if (directory !== undefined && snapshot === undefined) snapshot = await readNote(directory, "baseline");
    const restored = directory === undefined ? undefined : await readNote(directory, "restored");
    this.hasRestoredNote = restored !== undefined;
    await reader.start(this.description, { ...recovered, snapshot }, restored);
    if (directory !== undefined && recovered.snapshot !== undefined) await removeNote(directory, "baseline");

    const isFirstRun = snapshot === undefined && recovered.committed.length === 0 && recovered.pending === undefined;
    const { newFilesOnly, follow } = this.config;
    if (!isFirstRun || !(newFilesOnly || follow)) return;
    if (newFilesOnly) await reader.skipPresent();
    if (directory !== undefined) await writeNote(directory, "baseline", reader.snapshot());
  }

  private closeFinder(): void {
    this.finder?.close();
    this.finder = undefined;
  }

  private rowsOf(range: Json): readonly FileRow[] {
    return parseStored(this.description, range).files;
  }

  private started(): DirectoryReader {
    if (!this.reader) throw new Error(`${this.description} has not been started.`);
    return this.reader;
  }
}
