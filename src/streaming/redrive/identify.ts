// Finds the letters that a call names, and the id of each. One that an editor has stripped of fields gets them back from
// its original. So does a copy of a letter of format 3, which never had an id.
import { posix } from "node:path";
import { absolutePath, type FileRange } from "../../storage/index.js";
import { withoutLinks } from "../../storage/real-path.js";
import { MillraceError } from "../../support/errors.js";
import { idSumOf } from "../../task/operators/letter-keys.js";
import { letterIdOf } from "../../task/operators/letters.js";
import { type Letter, LETTER_ID } from "./letter.js";
import { filesIn, type FoundLetter, isBackup, readLetters } from "./letter-files.js";

export interface Identified extends FoundLetter {
  readonly letter: Letter & { readonly id: string };
  /** Tells apart letters of format 3 that have one origin, and so one id. They are queued together or not at all. */
  readonly ordinal: number;
}

export interface Refusal {
  readonly found: FoundLetter;
  readonly why: string;
}

export class LetterFinder {
  readonly backups: string[] = [];
  readonly refused: Refusal[] = [];
  private originals: Map<string, Identified[]> | undefined;

  constructor(
    private readonly root: string,
    private readonly streamId: string,
    private readonly lastWithoutIdsMs: number,
  ) {}

  /** With no `paths`, all the letters of the stream. */
  async *find(paths: readonly string[]): AsyncGenerator<Identified> {
    for (const file of paths.length > 0 ? this.namedFiles(paths) : this.withoutBackups(this.ownFiles())) {
      for (const found of await this.read(file)) {
        const identified = await this.completed(found);
        if (typeof identified === "string") this.refused.push({ found, why: identified });
        else yield identified;
      }
    }
  }

  private ownFiles(): FileRange[] {
    const files = (filesIn(this.root) ?? []).filter(({ path }) => this.batchTimeAt(path) !== undefined);
    return files.sort((a, b) => this.batchTimeAt(a.path)! - this.batchTimeAt(b.path)!);
  }

  private namedFiles(paths: readonly string[]): FileRange[] {
    const files = paths.map(absolutePath).flatMap((path) => {
      if (withoutLinks(path) === withoutLinks(this.root)) return this.withoutBackups(this.ownFiles());
      const listed = filesIn(path);
      if (!listed) throw new MillraceError(`${path} does not exist. Give a file or a folder of dead letters.`);
      return listed[0]?.path === path ? listed : this.withoutBackups(listed);
    });
    return [...new Map(files.map((file) => [file.path, file])).values()];
  }

  private withoutBackups(files: readonly FileRange[]): FileRange[] {
    for (const { path } of files.filter(isBackup)) this.backups.push(path);
    return files.filter((file) => !isBackup(file));
  }

  /** The batch whose folder, or a copy of it, has this file. */
  private batchTimeAt(path: string): number | undefined {
    const [, timeMs, streamId] = /^(-?\d+)-([0-9a-f]{8})$/.exec(path.split(/[\\/]/).at(-2)!) ?? [];
    return streamId === this.streamId ? Number(timeMs) : undefined;
  }

  private async read(file: FileRange): Promise<(FoundLetter & { readonly ordinal: number })[]> {
    const timeMs = /^part-/.test(posix.basename(file.path)) ? this.batchTimeAt(file.path) : undefined;
    const counts = new Map<string, number>();
    const all = await readLetters(file);
    const isOld =
      timeMs !== undefined &&
      timeMs <= this.lastWithoutIdsMs &&
      all.every(({ letter }) => !letter.id && !letter.redrive && !letter.source);
    return all.map((found) => {
      if (!isOld) return { ...found, ordinal: 0 };
      const { origin } = found.letter;
      const ordinal = counts.get(origin) ?? 0;
      counts.set(origin, ordinal + 1);
      return { ...found, ordinal, letter: { ...found.letter, id: letterIdOf(`${timeMs}-${this.streamId}`, origin) } };
    });
  }

  private async completed(found: FoundLetter & { readonly ordinal: number }): Promise<Identified | string> {
    const { id, origin, reason, redrive } = found.letter;
    if (id !== undefined) {
      const streamId = LETTER_ID.exec(id)?.[2];
      if (!streamId || (redrive && redrive.idSum !== idSumOf(id, redrive)))
        return 'its "id" or its "redrive" field has been changed. Put back those that the stream gave it.';
      if (streamId !== this.streamId) return "it belongs to another stream. Give that stream's checkpoint.";
      if (redrive) return found as Identified;
    }
    const originals = (await this.originalsByKey()).get(id ?? origin) ?? [];
    const isInPlace = originals.some(({ path, line }) => path === found.path && line === found.line);
    if (isInPlace || (id !== undefined && originals.length === 0 && this.batchTimeAt(found.path) !== undefined))
      return found as Identified;
    if (originals.length === 1) {
      const [{ letter }] = originals;
      return {
        ...found,
        letter: { ...letter, ...found.letter, origin: letter.origin, reason: reason || letter.reason },
      };
    }
    const copies = originals.filter(({ letter }) => letter.redrive === undefined);
    // The copy of a whole folder numbers its letters as the folder does.
    if (id !== undefined && copies.length > 0 && this.batchTimeAt(found.path) !== undefined) return found as Identified;
    return (
      `it lacks its id or its "redrive" field, and ${originals.length === 0 ? "no" : "more than one"} letter in ${this.root} ` +
      `matches it, so nothing says whether it has gone in. Keep every field in a copy, or edit the letter in place.`
    );
  }

  /** By id, and by origin. */
  private async originalsByKey(): Promise<Map<string, Identified[]>> {
    if (this.originals) return this.originals;
    const originals = (this.originals = new Map<string, Identified[]>());
    for (const file of this.ownFiles().filter(({ path }) => /^part-\d+$/.test(posix.basename(path)))) {
      for (const found of await this.read(file)) {
        const { id, origin } = found.letter;
        for (const key of id === undefined ? [] : [id, origin]) {
          if (!originals.has(key)) originals.set(key, []);
          originals.get(key)!.push(found as Identified);
        }
      }
    }
    return originals;
  }
}
