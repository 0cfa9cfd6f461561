// Files that describe a directory's data, and are no part of it.
import { basename } from "node:path";
import { formatNamed } from "../../formats/registry.js";
import type { TableScan } from "./format-hooks.js";

const README = /^(?:readme|licen[cs]e|notice|changelog|copying)(?:\.(?:txt|md|rst))?$|^(?:thumbs\.db|desktop\.ini)$/i;
const DOCUMENT = /\.(?:md|markdown|rst|html?|pdf|docx?)$/i;

export const isReadme = (path: string): boolean => README.test(basename(path));

/** A document is taken for data only if there is nothing else. */
export function withoutDocuments<File extends { readonly path: string }>(files: readonly File[]): readonly File[] {
  const data = files.filter(({ path }) => !isReadme(path) && !DOCUMENT.test(path));
  return data.length > 0 ? data : files;
}

/** Leaves the documents out of a scan, with a warning for each. */
export function withDataFiles<Read>(scan: TableScan<Read>): TableScan<Read> {
  const files = withoutDocuments(scan.files);
  const kept = new Set(files);
  const { title, extensions } = formatNamed(scan.formatName);
  for (const { path } of scan.files.filter((file) => !kept.has(file))) {
    scan.query.driver.engine.warn(
      `${path} was left out, since it is a document. If it holds ${title}, name it *.${extensions[0]}.`,
    );
  }
  return { ...scan, files };
}
