/** The runs of letters in a text, in any alphabet. */
export function wordsOf(text: string): string[] {
  return text.match(/\p{L}+/gu) ?? [];
}

/** A line without its `book|chapter|verse|`, if it has that form. */
export function verseText(line: string): string {
  return line.replace(/^[^|]+\|\s*\d+\s*\|\s*\d+\s*\|/, "");
}
