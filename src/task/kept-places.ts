// A window outlives its files, so a query's dead letter cannot be traced by reading them again. Each tag that a window
// stores therefore has its record's place.
import type { BadRecord, ChunkPlaces, WithOrigin } from "../formats/index.js";
import { type FileTag, isTagged, MARK, tagPacker } from "./file-tags.js";
import { operator, type OperatorRun } from "./operator.js";
import { withPlace } from "./tracing/places.js";

/** What the letters of one file share. A tag has its JSON, which compares by value. */
interface FileFields extends Pick<BadRecord, "source" | "header"> {
  readonly dialect: unknown;
  readonly withOrigin: boolean | undefined;
}

/** Adds its place to the tag of each record, which must come straight from a reader. */
export const placeTags = operator(import.meta.url, async function placeTags(run: OperatorRun) {
  const { tracer } = run.task;
  tracer.isTracking = tracer.wantsPlaces = true;
  const pack = tagPacker();
  let seen: { feed: unknown; chunk: ChunkPlaces | undefined; fields: string } | undefined;
  await run.inputs[0].forEach((record) => {
    if (!isTagged(record)) return run.output.add(record);
    const { feed, places: chunk, index } = tracer;
    if (!seen || seen.feed !== feed || seen.chunk !== chunk) {
      const { header, dialect, withOrigin } = chunk ?? {};
      const fields: FileFields = { source: feed?.source, header, dialect, withOrigin };
      seen = { feed, chunk, fields: JSON.stringify(fields) };
    }
    const [line, input] = [chunk?.lines[index], chunk?.inputs[index]];
    run.output.add(pack(record.row, { [MARK]: record[MARK], name: record.name, fields: seen.fields, line, input }));
  });
});

/** The letter of a record, with the place that its tag has kept, if any. */
export function withKeptPlace(letter: BadRecord, record: unknown, tag: FileTag | undefined): BadRecord {
  if (!tag?.fields) return letter;
  const { [MARK]: file, line, input = letter.text } = tag;
  const { source, header, dialect, withOrigin } = JSON.parse(tag.fields) as FileFields;
  if (line === undefined) return withPlace(letter, { origin: file, file, source });
  const redrive = { dialect, origin: withOrigin ? (record as WithOrigin<unknown>).origin : undefined };
  return withPlace(letter, { origin: `${file}:${line}`, text: input, file, line, header, source, redrive });
}
