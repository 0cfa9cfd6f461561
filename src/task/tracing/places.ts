// Turns marks into files and lines, by reading the input again. No function of the user's runs, so a side effect is not
// repeated, and a function that fails only sometimes cannot lead to the wrong record.
import { statSync } from "node:fs";
import { type BadRecord, FileError, type RecordCheck } from "../../formats/index.js";
import type { FileRange } from "../../storage/file-range.js";
import { isRemotePath } from "../../storage/paths.js";
import { firstIndexWhere } from "../../support/arrays.js";
import { LIBRARY_URL } from "../../support/stack.js";
import type { TaskContext } from "../task-context.js";
import type { Tracer } from "./tracer.js";
import { type Feed, type Trail, TrailReader } from "./trail.js";

/** What is known of an input record. `origin` and `text` are those that its reader would give it as a bad record. */
export type Place = Partial<Omit<BadRecord, "reason" | "record">>;

/** Reads a feed's records through `check`, tells `reject` of the bad ones, and yields after each chunk. */
export type Reread<Data> = (
  data: Data,
  check: RecordCheck,
  reject: (bad: BadRecord) => void,
  task: TaskContext,
) => AsyncGenerator<unknown>;

const WANTED = "\0wanted";

/** A reader calls this before each of its pieces. Its module must export `reread`. `range` is absent for bytes in memory. */
export function enterPiece(
  { tracer }: TaskContext,
  moduleUrl: string,
  range: FileRange | undefined,
  data: unknown,
): void {
  tracer.enter({
    source: tracer.feed?.source,
    range,
    reading: { module: moduleUrl.slice(LIBRARY_URL.length), data },
    dropped: [],
  });
}

/** The same check, which tells the feed what it drops. */
export function notingDrops(check: RecordCheck, tracer: Tracer): RecordCheck {
  return {
    outputsOf(values, reject) {
      const { dropped } = tracer.feed!;
      const first = tracer.passed + dropped.length;
      return check.outputsOf(values, (index, reason) => {
        dropped.push(first + index);
        reject(index, reason);
      });
    },
  };
}

/** Yields a place for each of a trail's first `count` records. */
export async function* placesAlong(trail: Trail | undefined, count: number, task: TaskContext): AsyncGenerator<Place> {
  const reader = trail && new TrailReader(trail);
  for (let at = 0; at < count;) {
    const feed = reader?.seek(at).feed;
    const ordinals = [reader?.ordinal ?? 0];
    while (++at < count && reader?.seek(at).feed === feed && (reader?.ordinal ?? 0) >= ordinals.at(-1)!) {
      ordinals.push(reader?.ordinal ?? 0);
    }
    yield* placesIn(feed, ordinals, task);
  }
}

/** Yields a place for each of the ascending ordinals. If the file has changed meanwhile, the places have no line. */
export async function* placesIn(
  feed: Feed | undefined,
  ordinals: readonly number[],
  task: TaskContext,
): AsyncGenerator<Place> {
  const [source, file] = [feed?.source, feed?.range?.path];
  let count = 0;
  try {
    for await (const bad of feed?.reading && !isRewritten(feed.range) ? reread(feed, ordinals, task) : []) {
      count++;
      const { origin, text, line, sender, header, redrive } = bad;
      yield { origin, text, file: bad.file, line, sender, header, source, redrive };
    }
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
  }
  for (; count < ordinals.length; count++) yield { origin: file, file, source };
}

/** A reader knows a record's place when a validator rejects it, so this one rejects the records that are wanted. */
async function* reread(
  { reading, dropped }: Feed,
  ordinals: readonly number[],
  task: TaskContext,
): AsyncGenerator<BadRecord> {
  const wanted = ordinals.map(
    (ordinal) => ordinal + firstIndexWhere(dropped.length, (at) => dropped[at] - at > ordinal),
  );
  const found: BadRecord[] = [];
  let [next, seen] = [0, 0];
  const check: RecordCheck = {
    async outputsOf(values, reject) {
      for (; next < wanted.length && wanted[next] < seen + values.length; next++) reject(wanted[next] - seen, WANTED);
      seen += values.length;
      return [...values];
    },
  };
  const reader = (await import(LIBRARY_URL + reading!.module)) as { reread: Reread<unknown> };
  const chunks = reader.reread(reading!.data, check, (bad) => bad.reason === WANTED && found.push(bad), task);
  try {
    while (next < wanted.length && !(await chunks.next()).done) {
      task.throwIfCancelled();
      yield* found.splice(0);
    }
  } finally {
    await chunks.return(undefined);
  }
}

/** A cached partition can outlive its file's content. Only a stream's range has a checksum that would show it. */
function isRewritten(range: FileRange | undefined): boolean {
  if (range?.modifiedMs === undefined || range.checksum !== undefined || isRemotePath(range.path)) return false;
  const stats = statSync(range.path, { throwIfNoEntry: false });
  return stats !== undefined && Math.abs(stats.mtimeMs - range.modifiedMs) > 1;
}

/** A step's dead letter, with the place of the input record that it came from. */
export function withPlace(letter: BadRecord, { origin, text, redrive, ...place }: Place): BadRecord {
  // Avro and mail have no text of their own.
  const hasOwnText = place.line !== undefined || place.file === undefined;
  const hasInput = hasOwnText && text !== undefined;
  const notes = redrive || hasInput ? { ...letter.redrive, ...redrive, hasInput } : undefined;
  const known = Object.entries({
    ...place,
    record: undefined,
    redrive: notes,
    input: hasOwnText && text !== letter.text ? text : undefined,
  });
  const placed = { ...letter, ...Object.fromEntries(known.filter(([, value]) => value !== undefined)) };
  if (origin === undefined || (place.file ?? place.sender) === undefined) return placed;
  if (origin.endsWith(` ${letter.origin}`)) return placed;
  return { ...placed, origin: origin.startsWith(letter.origin) ? origin : `${letter.origin}, on ${origin}` };
}
