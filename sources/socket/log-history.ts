// The committed segments of the write-ahead log, which are kept for a rewind. They leave the source's own folder, so
// that a start does not read them and a remote checkpoint does not copy them.
import { fileStoreOf, MIB, type FileStore } from "../../src/connectors/index.js";
import { offsetName, segmentName, segmentPath, segmentStartsIn } from "./log-segment.js";

/** Segments are grouped in folders by their offsets, so that no listing grows with the number of batches. */
const FOLDER_BYTES = 64 * MIB;

const folderStartOf = (offset: number): number => offset - (offset % FOLDER_BYTES);

export const historyNameOf = (start: number): string => `${offsetName(folderStartOf(start))}/${segmentName(start)}`;

export class LogHistory {
  readonly store: FileStore;

  constructor(directory: string) {
    this.store = fileStoreOf(directory);
  }

  take(logDirectory: string, segmentStart: number): Promise<void> {
    return this.store.moveIn(segmentPath(logDirectory, segmentStart), historyNameOf(segmentStart));
  }

  /** The starts of some segments, in order. They include the last at or before `offset`, and the first after it. */
  async startsAround(offset: number): Promise<number[]> {
    const folders = await this.folderStarts();
    let starts: number[] = [];
    for (const folder of folders.filter((start) => start <= offset).reverse()) {
      starts = [...(await this.startsIn(folder)), ...starts];
      if (starts[0] <= offset) break;
    }
    for (const folder of folders.filter((start) => start > offset)) {
      if (starts.at(-1)! > offset) break;
      starts = [...starts, ...(await this.startsIn(folder))];
    }
    return starts;
  }

  /** Removes the segments that end at or before `offset`. The last one ends at `historyEnd`. */
  async removeBefore(offset: number, historyEnd: number): Promise<void> {
    if (historyEnd <= offset) return this.store.remove("");
    const earlier = (await this.startsAround(offset)).filter((start) => start <= offset);
    const firstKept = earlier.pop();
    if (firstKept === undefined) return;
    const keptFolder = folderStartOf(firstKept);
    for (const folder of await this.folderStarts()) {
      if (folder < keptFolder) await this.store.remove(offsetName(folder));
    }
    for (const start of earlier) if (start >= keptFolder) await this.store.remove(historyNameOf(start));
  }

  private async folderStarts(): Promise<number[]> {
    const names = await this.store.namesIn("");
    return names
      .filter((name) => /^\d{16}$/.test(name))
      .sort()
      .map(Number);
  }

  private startsIn(folderStart: number): Promise<number[]> {
    return segmentStartsIn(this.store, offsetName(folderStart));
  }
}
