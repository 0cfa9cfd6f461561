// What a stored range says of each file, in the same terms for a local directory and a remote one.
import type { Json } from "../../src/connectors/index.js";
import { parseStored, type FileRow } from "./checkpoint-format.js";
import type { RemoteRange } from "./remote/remote-directory-source.js";
import { originalNameOf } from "./watched-directory.js";

/** The bytes that a batch reads of a file. If there are none, the range only notes a change, such as a new name. */
export interface FilePart {
  /** The same for as long as the file is, however it is renamed. A log's copies have the key of their generation. */
  readonly key: number | string;
  /** A remote range does not name the files that it passes over. */
  readonly name: string | undefined;
  /** The name in its records' origin. */
  readonly plannedName?: string | undefined;
  readonly start: number;
  readonly end: number;
  readonly size: number;
  readonly modifiedMs: number | undefined;
  readonly isCopy?: boolean;
  /** The range notes that the file is no longer there. */
  readonly isGone?: boolean;
}

function localPartOf([key, name, start, end, , size, modifiedUs, , , , status, more]: FileRow): FilePart {
  const plannedName = more?.planned?.[0] ?? name;
  return {
    key: more?.copyOf ?? key,
    name: originalNameOf(name),
    plannedName,
    start,
    end,
    size,
    modifiedMs: Math.round(modifiedUs / 1000),
    isCopy: more?.copyOf !== undefined,
    isGone: status === "retired" || status === "dropped",
  };
}

function remotePartsOf({ files, passed = [] }: RemoteRange): FilePart[] {
  return [
    ...files.map(([key, name, , start, end, modifiedMs, plannedName = name]) => {
      return { key, name, plannedName, start, end, size: end, modifiedMs };
    }),
    ...passed.map(([key, end]) => ({ key, name: undefined, start: end, end, size: end, modifiedMs: undefined })),
  ];
}

export const isLocalRange = (range: Json): boolean => {
  const { directory, rootId } = (range ?? {}) as { directory?: Json; rootId?: Json };
  return typeof directory === "number" && typeof rootId === "string";
};

/** Those that have bytes are in the order in which the batch reads them. */
export function filePartsOf(source: string, range: Json): FilePart[] {
  return isLocalRange(range) ? parseStored(source, range).files.map(localPartOf) : remotePartsOf(range as RemoteRange);
}
