import { type Dirent, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { crc32 } from "node:zlib";
import type { Compression } from "../../../src/connectors/index.js";
import { type FileStat, tryStatPath } from "../file-stat.js";
import { forEachYielding } from "../pacing.js";
import { type CandidateContext, type FileHead, RotationCandidate } from "../rotation/candidate.js";
import { headBytesOf, logOf, type TrackedFile } from "../tracked-file.js";
import { originalNameOf } from "../watched-directory.js";

/** A file that may hold the wanted bytes, as it is or once it is decompressed. */
export interface Lead {
  readonly path: string;
  /** As it was listed. */
  readonly stat?: FileStat;
  readonly compression?: Compression | undefined;
}

/** A search of limited depth may be in a large tree that is not the stream's, so it lists no more folders than this. */
const MAX_FOLDERS = 200;

/** A copy keeps an mtime to the millisecond. */
const versionOf = ({ size, modifiedUs }: FileStat): string => `version ${size} ${Math.round(modifiedUs / 1000)}`;

const stemOf = (name: string): string => basename(originalNameOf(name)).split(".")[0];

/** The stems that a file may have had before the archive gave it a number, or a rotation a date. */
function stemsOf(name: string): Set<string> {
  const stem = stemOf(name);
  return new Set([stem, stem.replace(/-\d+$/, ""), stem.replace(/[-_]\d[\d_:TZ-]*$/, "")]);
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // A file that is not found is reported, with the folders that were searched.
    return [];
  }
}

function addTo<Key, Value>(groups: Map<Key, Value[]>, key: Key, value: Value): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

/** The checksum of `length` bytes after a hole of `holeBytes`, which may be less than all of the leading zeros. */
function checksumOf(head: FileHead, holeBytes: number, length: number): number | undefined {
  const zeros = Math.min(length, head.holeBytes - holeBytes);
  return zeros < 0 ? undefined : crc32(head.bytes.subarray(0, length - zeros), crc32(Buffer.alloc(zeros)));
}

/** One listing of a folder and of those below it. A lookup opens each file at most once, however many lookups follow. */
export class FileIndex {
  private readonly groups = new Map<string, RotationCandidate[]>();
  private readonly byHead = new Map<string, Map<number | undefined, Lead[]>>();

  /** `onStale` is called if a file has changed between being listed and being opened. */
  private constructor(private readonly onStale: () => void) {}

  static async of(top: string, depth: number, context: CandidateContext, onStale: () => void): Promise<FileIndex> {
    const index = new FileIndex(onStale);
    const folders = [{ folder: top, level: 0 }];
    for (const { folder, level } of folders) {
      await forEachYielding(entriesOf(folder), (entry) => {
        const path = join(folder, entry.name);
        if (entry.isDirectory()) {
          const isWanted = depth === Infinity || (level < depth && folders.length < MAX_FOLDERS);
          if (isWanted) folders.push({ folder: path, level: level + 1 });
          return;
        }
        const stat = tryStatPath(path);
        if (stat?.size) index.add(new RotationCandidate(context, { name: path, stat }, path));
      });
    }
    return index;
  }

  /** The files with the inode of `file`, or with its size and mtime. */
  async sameAs(file: TrackedFile): Promise<Lead[]> {
    const linked = this.groups.get(`inode ${file.stat.id}`) ?? [];
    return [
      ...linked.map(({ name, stat }) => ({ path: name, stat })),
      ...(await this.startingLike(file, versionOf(file.stat))),
    ];
  }

  namedAfter(file: TrackedFile): Promise<Lead[]> {
    return this.startingLike(file, `stem ${stemOf(logOf(file))}`);
  }

  ofAnyName(file: TrackedFile): Promise<Lead[]> {
    return this.startingLike(file, "all");
  }

  private add(candidate: RotationCandidate): void {
    const { name, stat } = candidate;
    const stems = [...stemsOf(name)].map((stem) => `stem ${stem}`);
    for (const group of ["all", `inode ${stat.id}`, versionOf(stat), ...stems]) addTo(this.groups, group, candidate);
  }

  private async startingLike(file: TrackedFile, group: string): Promise<Lead[]> {
    const candidates = this.groups.get(group);
    if (!candidates || !file.fingerprint) return [];
    const length = headBytesOf(file);
    const key = `${file.holeBytes} ${length} ${group}`;
    let leads = this.byHead.get(key);
    if (!leads) {
      this.byHead.set(key, (leads = new Map<number | undefined, Lead[]>()));
      for (const candidate of candidates) {
        const { name: path, stat } = candidate;
        for (const compression of new Set([undefined, await candidate.compression()])) {
          const head = await candidate.head(compression);
          if (head) addTo(leads, checksumOf(head, file.holeBytes, length), { path, stat, compression });
        }
        if (candidate.hasChanged) this.onStale();
      }
    }
    return leads.get(file.fingerprint[0]) ?? [];
  }
}
