export interface Property {
  readonly key: string;
  readonly value: string;
  /** `--conf`, or a file and line. */
  readonly origin: string;
}

/** Reads lines of `key value`, `key=value` or `key: value`. A line that starts with `#` or `!` is a comment. */
export function parseProperties(text: string, path: string): Property[] {
  return text.split(/\r\n?|\n/).flatMap((line, index) => {
    const match = /^([^#!\s=:][^\s=:]*)\s*[=:]?\s*(.*)$/.exec(line.trim());
    return match ? [{ key: match[1], value: match[2], origin: `${path}:${index + 1}` }] : [];
  });
}
