import { KIB, MIB } from "../../support/units.js";
import { FileError, unreadable } from "../file-error.js";
import type { FileRange } from "../file-range.js";
import { countStoredBytes } from "../local-read.js";
import type { RandomAccessFile } from "../storage.js";
import { remote } from "./gateway.js";
import { ARCHIVED, isRemoteError } from "./store.js";

/** Each request has a fixed cost, so reads fetch ahead. The read-ahead grows while access is sequential. */
const MIN_FETCH_BYTES = 128 * KIB;
const MAX_FETCH_BYTES = 8 * MIB;

/** Reads a small file as text. Returns an empty string if the file is absent. */
export const textAt = async (path: string, client = remote): Promise<string> =>
  Buffer.from((await client.request("readAll", path)) ?? []).toString();

/**
 * Only a changed or archived file throws a FileError. A stream sets a file aside after a FileError, which would be
 * wrong for an outage.
 */
export function openRemote({ path, end, fileId, via = path }: FileRange): RandomAccessFile {
  const changed = (what: string): FileError =>
    new FileError({ path, kind: "changed", reason: `it ${what} after it was listed` });
  const entry = remote.requestSync("stat", via);
  if (!entry || entry.isDirectory) throw changed("vanished");
  if (fileId !== undefined && entry.id !== fileId) throw changed("was replaced by another file");
  if (entry.size < end) throw changed("shrank");

  let [buffered, bufferedFrom, fetchBytes] = [Buffer.alloc(0) as Buffer, 0, MIN_FETCH_BYTES];
  function fetch(from: number, to: number): void {
    const isSequential = buffered.length > 0 && from >= bufferedFrom && from <= bufferedFrom + buffered.length;
    fetchBytes = isSequential ? Math.min(4 * fetchBytes, MAX_FETCH_BYTES) : MIN_FETCH_BYTES;
    try {
      const bytes = remote.requestSync("read", via, from, Math.max(to, Math.min(end, from + fetchBytes)), entry!.id);
      [buffered, bufferedFrom] = [Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), from];
    } catch (error) {
      if (isRemoteError(error, "archived")) throw unreadable(path, ARCHIVED);
      throw isRemoteError(error, "absent")
        ? changed("vanished")
        : isRemoteError(error, "changed")
          ? changed("was changed")
          : error;
    }
  }

  return {
    read(from, to) {
      if (from === to) return Buffer.alloc(0);
      if (from < bufferedFrom || to > bufferedFrom + buffered.length) fetch(from, to);
      countStoredBytes(to - from);
      // Copy, because a view would keep the whole read-ahead buffer alive while the caller holds a few bytes.
      return Buffer.from(buffered.subarray(from - bufferedFrom, to - bufferedFrom));
    },
    close: () => undefined,
  };
}
