import { type BadRecord, deadLetterText } from "../../formats/index.js";
import { type Mark, type Trail, TrailReader } from "./trail.js";

/**
 * A sink's letter has only its record's text, so that is looked for among the partition's records. If several have the
 * text and only some of them were rejected, there is no telling which, and those letters get no mark.
 */
export function marksByText(
  letters: readonly BadRecord[],
  chunks: Iterable<readonly unknown[]>,
  trail: Trail | undefined,
): (Mark | undefined)[] {
  if (letters.length === 0 || !trail) return [];
  const byText = new Map(letters.map(({ text }) => [text, { letters: 0, marks: [] as (Mark | undefined)[] }]));
  for (const { text } of letters) byText.get(text)!.letters++;
  const reader = new TrailReader(trail);
  let position = 0;
  for (const chunk of chunks) {
    for (const record of chunk) {
      const { feed, ordinal } = reader.seek(position++);
      byText.get(deadLetterText(record))?.marks.push(feed && { feed, ordinal });
    }
  }
  for (const found of byText.values()) found.marks = found.marks.length === found.letters ? found.marks.reverse() : [];
  return letters.map(({ text }) => byText.get(text)!.marks.pop());
}
