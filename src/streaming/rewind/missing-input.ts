const MAX_LISTED = 50;

/** The sentences that name missing input, as indented lines to follow a message. */
export function listMissing(missing: readonly string[]): string {
  const more = missing.length > MAX_LISTED ? [`and ${missing.length - MAX_LISTED} more.`] : [];
  return [...missing.slice(0, MAX_LISTED), ...more].map((line) => `\n  ${line}`).join("");
}
