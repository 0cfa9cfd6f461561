import {
  checkVersion,
  formatSize,
  joinPath,
  remoteFiles,
  type FileRange,
  type Json,
  type RemoteEntry,
} from "../../../src/connectors/index.js";
import type { DirectoryLocation } from "../location.js";
import { nameWithin } from "../remote/input-filter.js";
import { fileRangeOf, type RemoteFileRow } from "../remote/remote-file-tracker.js";
import { type FoundInput, type InputFinder, Relisting } from "./finder.js";

const remote = remoteFiles({ waitsOutOutages: true });

const CONCURRENT_STATS = 64;
/** How far below the directory a moved file is sought, unless the stream reads its whole tree. */
const NEARBY_DEPTH = 2;

/**
 * Finds committed input in HDFS or S3 by its id. That is HDFS's file id, which a rename and an append keep, or S3's
 * ETag, which follows the content.
 */
export class RemoteFinder implements InputFinder {
  private byId: Map<string, RemoteEntry> | undefined;
  private readonly relisting = new Relisting(() => this.close());

  constructor(private readonly location: DirectoryLocation) {}

  async find(range: Json, skipped?: FoundInput["missing"]): Promise<FoundInput> {
    const { root } = this.location;
    const { version, files } = range as { version: number; files: readonly RemoteFileRow[] };
    checkVersion(`The checkpoint of directory ${root}`, version, 1);
    const rows = files.filter(([identity]) => !skipped?.has(identity));
    const found: FoundInput = { ranges: [], missing: new Map() };
    for (let from = 0; from < rows.length; from += CONCURRENT_STATS) {
      const some = rows.slice(from, from + CONCURRENT_STATS);
      const entries = await Promise.all(some.map(([, name]) => remote.stat(joinPath(root, name))));
      for (const [index, row] of some.entries()) {
        const atName = entries[index];
        const wanted = fileRangeOf(root, row, atName?.modifiedMs ?? 0);
        const entry = atName?.id === wanted.fileId ? atName : await this.findMoved(wanted);
        if (!entry || entry.size < wanted.end) found.missing.set(row[0], this.describeMissing(wanted, entry, atName));
        else found.ranges.push(entry === atName ? wanted : { ...wanted, via: entry.path });
      }
    }
    return found;
  }

  close(): void {
    this.byId = undefined;
  }

  private findMoved({ fileId }: FileRange): Promise<RemoteEntry | undefined> {
    return this.relisting.search(async () => {
      const listed = (this.byId ??= await this.list()).get(fileId!);
      const entry = listed && (await remote.stat(listed.path));
      if (entry?.id === fileId) return entry;
      if (listed) this.relisting.noteStale();
      return undefined;
    });
  }

  private async list(): Promise<Map<string, RemoteEntry>> {
    const { root, recursive } = this.location;
    const isSearched = (entry: RemoteEntry): boolean =>
      !entry.isDirectory || recursive || nameWithin(root, entry).split("/").length <= NEARBY_DEPTH;
    return new Map((await remote.listFiles(root, isSearched)).map((entry) => [entry.id, entry]));
  }

  private describeMissing({ path, end }: FileRange, same?: RemoteEntry, atName?: RemoteEntry): string {
    if (same) return `${path} was truncated to ${formatSize(same.size)}, after ${formatSize(end)} of it were read.`;
    const fate = atName && !atName.isDirectory ? "was overwritten by another file" : "is gone";
    return `${path} ${fate}, and it is under no other name in ${this.location.root}.`;
  }
}
