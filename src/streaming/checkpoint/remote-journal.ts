import { joinPath } from "../../storage/paths.js";
import { remote } from "../../storage/remote/gateway.js";
import type { Json } from "../../support/json.js";
import { corruptFileError } from "./errors.js";
import { headOf, isWorthCompacting, JOURNAL_NAME, lineOf, parseJournal } from "./journal.js";
import { takenOverError } from "./lock.js";

const NUMBER_DIGITS = 12;
/** A restart reads every file, so the journal is compacted when it has this many. */
const MAX_FILES = 200;

/**
 * The journal for a store that cannot append: each record is a numbered file. A file is created only if it does not
 * exist, which fences the journal: of two processes that both believe that they hold the lock, one fails.
 */
export class RemoteJournal {
  private readonly folder: string;
  private next = 0;
  /** The files that the next compaction deletes. */
  private paths: string[] = [];
  private length = 0;
  private summaryLength = 0;

  constructor(private readonly checkpoint: string) {
    this.folder = joinPath(checkpoint, JOURNAL_NAME);
  }

  get isWorthCompacting(): boolean {
    return this.paths.length > MAX_FILES || isWorthCompacting(this.length, this.summaryLength);
  }

  async read(): Promise<Json[] | undefined> {
    const entries = (await remote.request("list", this.folder)) ?? [];
    this.paths = entries.map(({ path }) => path);
    const numbers = entries.flatMap(({ name }) => (/^\d+$/.test(name) ? Number(name) : [])).sort((a, b) => a - b);
    if (numbers.length === 0) return undefined;
    this.next = numbers.at(-1)! + 1;
    const contents = await remote.requestEach(
      "readAll",
      numbers.map((number) => [this.pathOf(number)]),
    );
    const texts = contents.map((bytes) => Buffer.from(bytes ?? []).toString());
    const first = Math.max(
      0,
      texts.findLastIndex((text) => text.startsWith("millrace")),
    );
    if (this.next - numbers[first] !== numbers.length - first)
      throw corruptFileError(this.folder, "one of its files is missing");
    // Files are written atomically, so a truncated one is corruption and not a torn write.
    const torn = texts.findIndex(
      (text, index) => index >= first && !/^(?:millrace.*\n)?[0-9a-f]{8} \{[^\n\0]*\}\n$/.test(text),
    );
    if (torn >= 0) throw corruptFileError(this.pathOf(numbers[torn]), "it is cut short");
    return parseJournal(this.checkpoint, this.folder, texts.slice(first).join(""));
  }

  async compact(summary: Json): Promise<void> {
    const older = [...this.paths];
    this.length = this.summaryLength = await this.add(headOf(summary));
    await remote.requestEach(
      "removeFile",
      older.map((path) => [path]),
    );
    this.paths = this.paths.slice(older.length);
  }

  async append(record: Json): Promise<void> {
    this.length += await this.add(lineOf(record));
  }

  private async add(text: string): Promise<number> {
    const path = this.pathOf(this.next);
    if (!(await remote.request("writeNew", path, new TextEncoder().encode(text)))) {
      throw takenOverError(this.checkpoint, "another process has written to it");
    }
    this.next++;
    this.paths.push(path);
    return text.length;
  }

  private pathOf(number: number): string {
    return joinPath(this.folder, String(number).padStart(NUMBER_DIGITS, "0"));
  }
}
