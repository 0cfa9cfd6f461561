// Detects the format of a file that a query names by its path alone.
import { type Format, readSplit, textFormat } from "../../formats/index.js";
import { FILE_FORMATS, formatNamed } from "../../formats/registry.js";
import { type FileRange, storageFor } from "../../storage/index.js";
import { withoutDocuments } from "./documents.js";

const MAX_MAGIC_BYTES = Math.max(...FILE_FORMATS.map(({ binary }) => binary?.magic.length ?? 0));

/** The extension of a compressed file, such as `.gz`, is ignored. */
export function formatByExtension(path: string): string | undefined {
  const name = path.toLowerCase().replace(/\.(gz|bz2|xz|zst)$/, "");
  return FILE_FORMATS.find(({ extensions, otherExtensions = [] }) =>
    [...extensions, ...otherExtensions].some((extension) => name.endsWith(`.${extension}`)),
  )?.name;
}

/** The file that best shows the format of them all: one with data, and with the extension that half of them have. */
export function typicalOf<File extends FileRange>(all: readonly File[]): File {
  const data = withoutDocuments(all);
  const files = data.some(({ end }) => end > 0) ? data.filter(({ end }) => end > 0) : data;
  const formats = files.map(({ path }) => formatByExtension(path));
  const usual = [...new Set(formats)].find(
    (name) =>
      name &&
      !formatNamed(name).dataFrame.isPlainText &&
      2 * formats.filter((each) => each === name).length >= files.length,
  );
  return files[usual ? formats.indexOf(usual) : 0];
}

/** Tries the extension, then the magic bytes, then the first line. A file that matches no format is read as lines. */
export async function detectFormat(file: FileRange): Promise<string> {
  const named = formatByExtension(file.path);
  if (named) return named;
  const head = headOf(file).toString("latin1");
  const byMagic = FILE_FORMATS.find(({ binary }) => binary && head.startsWith(binary.magic));
  if (byMagic) return byMagic.name;
  const lines = textFormat("A query", { onBadRecord: "skip" });
  const line = await firstLineOf(file, lines);
  return FILE_FORMATS.find((format) => format.matchesFirstLine?.(line))?.name ?? lines.kind;
}

/** Excel saves "Unicode Text" as a .txt file in UTF-16, with tabs between its columns. */
export async function isUnicodeText(file: FileRange): Promise<boolean> {
  if (!headOf(file).toString("latin1").startsWith("\xff\xfe")) return false;
  return (await firstLineOf(file, textFormat("A query", { onBadRecord: "skip" }))).includes("\t");
}

function headOf(range: FileRange): Buffer {
  const file = storageFor(range.path).open(range);
  try {
    return file.read(0, Math.min(range.end, MAX_MAGIC_BYTES));
  } finally {
    file.close();
  }
}

/** The first line that is not blank. Warnings and bad records are left for the real read to report. */
async function firstLineOf(range: FileRange, format: Format): Promise<string> {
  const ignore = (): void => {};
  const report = { bytesRead: ignore, warn: ignore, badRecord: ignore };
  for await (const lines of readSplit({ range, from: range.start, to: range.end }, format, report)) {
    const line = (lines as string[]).find((text) => text.trim() !== "");
    if (line !== undefined) return line;
  }
  return "";
}
