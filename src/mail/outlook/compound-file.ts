// msgreader trusts a compound file's tables. In a damaged file it would follow a circle until the heap is full, or give
// zeros for the bytes that are missing. So its private reader is made to check them, and the package is pinned.
import type { CFolder, Property } from "@kenjiuno/msgreader/lib/Reader.js";

export interface CompoundFileReader {
  readonly bigBlockSize: number;
  readonly batCount: number;
  readonly xbatCount: number;
  readonly sbatStart: number;
  readonly sbatCount: number;
  rootFolder(): CFolder;
  headerData(): void;
  sbatDataReader(): number[];
  getBlockOffsetAt(sector: number): number;
  getNextBlock(sector: number): number;
  getNextBlockInner(sector: number, table: readonly number[]): number;
  getChainByBlockSmall(entry: Property): number[];
  createPropertyHierarchy(entries: readonly Property[], parent: Property): void;
}

const SMALL_SECTOR_BYTES = 64;
const STREAM = 2;
const NO_ENTRY = -1;
/** msgreader reads each stream up to three times. */
const MAX_READS_PER_SECTOR = 8;

export function addChecks(reader: CompoundFileReader, size: number): void {
  const unchecked = Object.getPrototypeOf(reader) as CompoundFileReader;
  let stepsLeft = (MAX_READS_PER_SECTOR * size) / SMALL_SECTOR_BYTES;

  reader.headerData = () => {
    unchecked.headerData.call(reader);
    check(Math.max(reader.batCount, reader.xbatCount) * reader.bigBlockSize <= size, "its header is wrong");
  };
  // The library's own takes sector 0 for the end of the table of small sectors, which may well start there.
  reader.sbatDataReader = () => {
    const sectors: number[] = [];
    for (let at = reader.sbatStart; at >= 0 && sectors.length < reader.sbatCount; at = reader.getNextBlock(at)) {
      sectors.push(at);
    }
    return sectors;
  };
  reader.getBlockOffsetAt = (sector) => {
    const offset = unchecked.getBlockOffsetAt.call(reader, sector);
    check(sector >= 0 && offset < size, "it points past its end");
    return offset;
  };
  reader.getNextBlockInner = (sector, table) => {
    check(stepsLeft-- > 0, "its sectors form a circle");
    return unchecked.getNextBlockInner.call(reader, sector, table);
  };
  reader.getChainByBlockSmall = (entry) => {
    const chain = unchecked.getChainByBlockSmall.call(reader, entry);
    check(chain.length * SMALL_SECTOR_BYTES >= entry.sizeBlock, "a stream ends early");
    return chain;
  };
  reader.createPropertyHierarchy = (entries, parent) => {
    if (parent === entries[0]) checkDirectory(entries, size);
    unchecked.createPropertyHierarchy.call(reader, entries, parent);
  };
}

function checkDirectory(entries: readonly Property[], size: number): void {
  const reached = new Set([0]);
  for (const index of reached) {
    const entry = entries.at(index);
    check(entry !== undefined && entry.name !== "", "its directory is wrong");
    const isStream = entry.type === STREAM;
    check(!isStream || entry.sizeBlock <= size, "a stream is longer than the file");
    const siblings = index === 0 ? [] : [entry.previousProperty, entry.nextProperty];
    for (const link of isStream ? siblings : [...siblings, entry.childProperty]) {
      check(link >= NO_ENTRY && !reached.has(link), "its directory is wrong");
      if (link !== NO_ENTRY) reached.add(link);
    }
  }
}

function check(isSound: boolean, problem: string): asserts isSound {
  if (!isSound) throw new Error(problem);
}
