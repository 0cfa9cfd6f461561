import { type Dirent, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { crc32 } from "node:zlib";
import type { Compression } from "../../../src/connectors/index.js";
import { type FileStat, tryStatPath } from "../file-stat.js";
import { HEAD_BYTES } from "../open-file.js";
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

type LeadsByChecksum = Map<number | undefined, Lead[]>;

const SMALL_GROUP = 256;
const GROWN_FILES = 16;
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
  if (zeros < 0) return undefined;
  return crc32(head.bytes.subarray(0, length - zeros), zeros === 0 ? 0 : crc32(Buffer.alloc(zeros)));
}

/** The index of the first file with an mtime of `sinceUs` or later. */
function firstSince(oldestFirst: readonly RotationCandidate[], sinceUs: number): number {
  let [low, high] = [0, oldestFirst.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (oldestFirst[middle].stat.modifiedUs < sinceUs) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One listing of a folder and of those below it. A lookup opens each file at most once, however many lookups follow. */
export class FileIndex {
  /** Each is oldest first. */
  private readonly groups = new Map<string, RotationCandidate[]>();
  private readonly byHead = new Map<string, LeadsByChecksum>();

  /** `onStale` is called if a file has changed between being listed and being opened. */
  private constructor(private readonly onStale: () => void) {}

  static async of(top: string, depth: number, context: CandidateContext, onStale: () => void): Promise<FileIndex> {
    const files: RotationCandidate[] = [];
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
        if (stat?.size) files.push(new RotationCandidate(context, { name: path, stat }, path));
      });
    }
    const index = new FileIndex(onStale);
    for (const file of files.sort((a, b) => a.stat.modifiedUs - b.stat.modifiedUs)) index.add(file);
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
    return this.inGroup(file, `stem ${stemOf(logOf(file))}`);
  }

  ofAnyName(file: TrackedFile): Promise<Lead[]> {
    return this.inGroup(file, "all");
  }

  private add(candidate: RotationCandidate): void {
    const { name, stat } = candidate;
    const named = ["all", ...[...stemsOf(name)].map((stem) => `stem ${stem}`)];
    const sized = named.map((group) => `${stat.size} ${group}`);
    for (const group of [`inode ${stat.id}`, versionOf(stat), ...named, ...sized]) addTo(this.groups, group, candidate);
  }

  /**
   * Short heads have many lengths, and each would need its own pass over a large group. So there only two kinds of file
   * are tried: those of the same size, and the first to be modified since, of which one may be the file after it grew.
   */
  private async inGroup(file: TrackedFile, group: string): Promise<Lead[]> {
    const candidates = this.groups.get(group) ?? [];
    if (candidates.length <= SMALL_GROUP || headBytesOf(file) === HEAD_BYTES) return this.startingLike(file, group);
    const first = firstSince(candidates, file.stat.modifiedUs - 1000);
    const grown = await this.byChecksum(candidates.slice(first, first + GROWN_FILES), file);
    const sameSize = await this.startingLike(file, `${file.stat.size} ${group}`);
    return [...sameSize, ...(grown.get(file.fingerprint?.[0]) ?? [])];
  }

  private async startingLike(file: TrackedFile, group: string): Promise<Lead[]> {
    const candidates = this.groups.get(group);
    if (!candidates) return [];
    const key = `${file.holeBytes} ${headBytesOf(file)} ${group}`;
    const leads = this.byHead.get(key) ?? (await this.byChecksum(candidates, file));
    this.byHead.set(key, leads);
    return leads.get(file.fingerprint?.[0]) ?? [];
  }

  /** Groups files by the checksum of as many first bytes as the fingerprint of `file` covers. */
  private async byChecksum(candidates: readonly RotationCandidate[], file: TrackedFile): Promise<LeadsByChecksum> {
    const leads: LeadsByChecksum = new Map();
    for (const candidate of candidates) {
      const { name: path, stat } = candidate;
      for (const compression of new Set([undefined, await candidate.compression()])) {
        const head = await candidate.head(compression);
        const checksum = head && checksumOf(head, file.holeBytes, headBytesOf(file));
        if (checksum !== undefined) addTo(leads, checksum, { path, stat, compression });
      }
      if (candidate.hasChanged) this.onStale();
    }
    return leads;
  }
}
