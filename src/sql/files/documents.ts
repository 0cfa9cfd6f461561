// Files that describe a directory's data, and are no part of it.
import { basename } from "node:path";

const README = /^(?:readme|licen[cs]e|notice|changelog|copying)(?:\.(?:txt|md|rst))?$|^(?:thumbs\.db|desktop\.ini)$/i;
const DOCUMENT = /\.(?:md|markdown|rst|html?|pdf|docx?)$/i;

export const isReadme = (path: string): boolean => README.test(basename(path));

/** A document is taken for data only if there is nothing else. */
export function withoutDocuments<File extends { readonly path: string }>(files: readonly File[]): readonly File[] {
  const data = files.filter(({ path }) => !isReadme(path) && !DOCUMENT.test(path));
  return data.length > 0 ? data : files;
}
