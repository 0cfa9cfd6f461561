import { realpathSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import {
  errorCode,
  formatSize,
  MillraceError,
  WHOLE_CHECKSUM_BYTES,
  type Compression,
  type FileRange,
  type Json,
} from "../../../src/connectors/index.js";
import { fileOf, originOfRow, parseStored, rootIdOf, type FileRow } from "../checkpoint-format.js";
import { isSameInode, tryStatPath, type FileStat } from "../file-stat.js";
import type { DirectoryLocation } from "../location.js";
import { OpenFile } from "../open-file.js";
import { yieldNowAndThen } from "../pacing.js";
import { type CandidateContext, type PlainFile, RotationCandidate } from "../rotation/candidate.js";
import { DecompressedFiles } from "../rotation/decompressed-files.js";
import { rangeThrough, viewOf } from "../rotation/log-view.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import { originalNameOf } from "../watched-directory.js";
import { FileIndex, type Lead } from "./file-index.js";
import { type FoundInput, type InputFinder, Relisting } from "./finder.js";

interface FoundFiles extends FoundInput {
  /** The files that were read to their end, and were found under their own names with nothing more in them. */
  readonly restored: TrackedFile[];
}

/** A folder to search, and how many levels below it. */
interface Area {
  readonly top: string;
  readonly depth: number;
  /** It is for a log's generations, which a rotation may give any name. */
  readonly hasAnyNames?: boolean;
}

/** A file that has been proved to hold the wanted bytes. */
interface Place extends PlainFile {
  readonly isDecompressed: boolean;
}

/** One search for a file. */
interface Search {
  readonly file: TrackedFile;
  /** The directory is the one that the batch read, and not a copy in which every mtime may be new. */
  readonly isSameRoot: boolean;
  /** Why a likely file was not accepted, as the end of a sentence. */
  obstacle?: string;
}

/** How far below a folder files are sought, unless the stream reads or writes its whole tree. */
const NEARBY_DEPTH = 2;
const SECOND_US = 1_000_000;

const timeOf = ({ modifiedUs }: FileStat): string => new Date(Math.round(modifiedUs / 1000)).toISOString();

/** A copy may keep an mtime only to the millisecond, or to two seconds. */
const hasMtimeOf = (original: FileStat, copy: FileStat): boolean =>
  Math.abs(copy.modifiedUs - original.modifiedUs) <= (copy.modifiedUs % SECOND_US === 0 ? 2 * SECOND_US : 1000);

function realFolderOf(path: string): string {
  try {
    return dirname(realpathSync.native(path));
  } catch {
    return dirname(path);
  }
}

/**
 * Finds committed input in a local directory, its archive and the folders of its old logs. Inodes, times and names only
 * say where to look first: a file counts if it matches the row's fingerprint.
 */
export class LocalFinder implements InputFinder {
  private readonly indexes = new Map<string, FileIndex>();
  private readonly relisting = new Relisting(() => this.indexes.clear());
  /** By key, the files that have bytes after the latest row, which later rows are likely to want. */
  private readonly unfinished = new Map<number, Place>();
  /** The decompressed copies that only the latest range needs. */
  private spent: Place[] = [];
  private readonly context: CandidateContext = {
    unitBytes: 1,
    decompressed: new DecompressedFiles(),
    watchedDir: {
      pathOf: (path) => path,
      warnOnce(message) {
        throw new MillraceError(message);
      },
    },
  };

  constructor(private readonly location: DirectoryLocation) {}

  async find(range: Json, skipped?: FoundInput["missing"]): Promise<FoundFiles> {
    const { root } = this.location;
    const { rootId, files: rows } = parseStored(`directory ${root}`, range);
    const isSameRoot = rootId === rootIdOf(tryStatPath(root, "directory"));
    for (const place of this.spent.splice(0)) this.context.decompressed.remove(place.path);
    const found: FoundFiles = { ranges: [], missing: new Map(), restored: [] };
    for (const [index, row] of rows.entries()) {
      const [key, name, start, end] = row;
      if (start === end || skipped?.has(key)) continue;
      await yieldNowAndThen(index);
      const search: Search = { file: fileOf(row, { scan: 0, timeMs: 0 }), isSameRoot };
      const place = await this.placeOf(search);
      if (place) found.ranges.push(this.rangeAt(place, row, search.file));
      else found.missing.set(key, this.describeMissing(search));
      if (place?.stat.size === end && place.path === join(root, name)) found.restored.push(search.file);
    }
    return found;
  }

  close(): void {
    this.context.decompressed.close();
  }

  private rangeAt(place: Place, row: FileRow, file: TrackedFile): FileRange {
    const [, name, start, end] = row;
    const path = join(this.location.root, name);
    const origin = originOfRow(row, (planned) => join(this.location.root, planned));
    const range = { path, start, end, fileId: place.stat.id, checksum: file.fingerprint?.[1], origin };
    const view = viewOf(file);
    return { ...(view ? rangeThrough(view, range) : range), ...(place.path !== path && { via: place.path }) };
  }

  private async placeOf(search: Search): Promise<Place | undefined> {
    const { file } = search;
    const last = this.unfinished.get(file.key);
    const stat = last && this.prove(search, last.path);
    if (last?.isDecompressed && !stat) this.spent.push(last);
    const place = stat ? { ...last, stat } : await this.relisting.search(() => this.seek(search));
    this.unfinished.delete(file.key);
    if (!place) return undefined;
    if (place.stat.size > file.offset) this.unfinished.set(file.key, place);
    else if (place.isDecompressed) this.spent.push(place);
    return place;
  }

  private async seek(search: Search): Promise<Place | undefined> {
    for await (const { path, stat: listed, compression } of this.leadsTo(search.file)) {
      const stat = tryStatPath(path);
      if (listed && !(stat && isSameInode(listed, stat) && stat.size >= listed.size)) this.relisting.noteStale();
      if (!stat) continue;
      const place = await this.placeIn(search, { path, stat }, compression);
      if (place) return place;
    }
    return undefined;
  }

  private async placeIn(search: Search, stored: PlainFile, compression?: Compression): Promise<Place | undefined> {
    const { path } = stored;
    if (!compression) {
      const stat = this.prove(search, path);
      return stat && { path, stat, isDecompressed: false };
    }
    const candidate = new RotationCandidate(this.context, { name: path, stat: stored.stat });
    const copy = await candidate.decompressed(compression);
    if (copy && this.prove(search, copy.path, path)) return { ...copy, isDecompressed: true };
    if (!copy) search.obstacle = `${path} may be a copy, but it is corrupt or cut short`;
    candidate.discard();
    return undefined;
  }

  /**
   * No folder is listed for a file that has kept its inode and name. The archive comes before the directory, where a
   * file with the same bytes may be a new delivery.
   */
  private async *leadsTo(file: TrackedFile): AsyncGenerator<Lead> {
    const { root, archive } = this.location;
    const ownPaths = new Map([[root, join(root, file.name)]]);
    if (archive !== undefined) ownPaths.set(archive, join(archive, originalNameOf(file.name)));
    for (const path of ownPaths.values()) {
      const stat = tryStatPath(path);
      if (stat && isSameInode(file.stat, stat)) yield { path };
    }
    for (const area of this.areasOf(file)) {
      const path = ownPaths.get(area.top);
      if (path !== undefined) yield { path };
      const index = await this.indexOf(area);
      yield* await index.sameAs(file);
      yield* await index.namedAfter(file);
      if (area.hasAnyNames) yield* await index.ofAnyName(file);
    }
  }

  private areasOf(file: TrackedFile): Area[] {
    const { root, archive, recursive, follow, rotatedTo } = this.location;
    const areas: Area[] = [{ top: root, depth: recursive ? Infinity : NEARBY_DEPTH }];
    if (archive !== undefined) areas.unshift({ top: archive, depth: Infinity });
    if (!follow) return areas;
    if (rotatedTo !== undefined) areas.push({ top: rotatedTo, depth: NEARBY_DEPTH, hasAnyNames: true });
    const log = join(root, logOf(file));
    const folders = new Set([dirname(log), realFolderOf(log), dirname(join(root, file.name))]);
    for (const top of folders) areas.push({ top, depth: 0, hasAnyNames: true });
    for (const top of new Set([dirname(root), dirname(realFolderOf(log))])) {
      if (!`${top}${sep}`.startsWith(`${root}${sep}`)) areas.push({ top, depth: NEARBY_DEPTH });
    }
    return areas;
  }

  private async indexOf({ top, depth }: Area): Promise<FileIndex> {
    const key = `${depth} ${top}`;
    const index =
      this.indexes.get(key) ?? (await FileIndex.of(top, depth, this.context, () => this.relisting.noteStale()));
    this.indexes.set(key, index);
    return index;
  }

  /** Returns the stat of the file at `path`, if it begins with the wanted bytes. */
  private prove(search: Search, path: string, shownPath = path): FileStat | undefined {
    const { offset, fingerprint, stat: original } = search.file;
    try {
      return OpenFile.use(path, (opened) => {
        const { stat } = opened;
        if (!opened.matchesPrefix(offset, fingerprint)) return undefined;
        if (!fingerprint) return isSameInode(original, stat) ? stat : undefined;
        // A large file's fingerprint has only samples, which an edit that keeps the size is likely to miss.
        const mayBeEdited = offset > WHOLE_CHECKSUM_BYTES && stat.size === original.size && !hasMtimeOf(original, stat);
        if (!mayBeEdited || this.location.follow || !search.isSameRoot) return stat;
        search.obstacle =
          `${shownPath} has been modified since, at ${timeOf(stat)}; ` +
          `if its content is the same, give it its time back with touch -d ${timeOf(original)}`;
        return undefined;
      });
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw error;
      if (tryStatPath(path)) search.obstacle = `${shownPath} cannot be read (${code})`;
      return undefined;
    }
  }

  private describeMissing({ file, obstacle }: Search): string {
    const { root, follow, deletes } = this.location;
    const path = join(root, follow ? logOf(file) : file.name);
    const what = `${path} (${formatSize(file.stat.size)}, modified ${timeOf(file.stat)})`;
    if (obstacle !== undefined) return `${what} cannot be read again: ${obstacle}.`;
    const folders = [...new Set(this.areasOf(file).map(({ top }) => top))];
    const isReplaced = tryStatPath(path) !== undefined;
    const replaced = follow ? "was rotated away or overwritten" : "was overwritten with other content";
    const fate = deletes ? "was deleted by afterRead" : isReplaced ? replaced : "is gone";
    return `${what} ${fate}, and there is no copy of it in ${folders.join(" or ")}.`;
  }
}
