// Copies whole files between the local disk and a remote store.
import { mkdir, open } from "node:fs/promises";
import { dirname } from "node:path";
import { MIB } from "../../support/units.js";
import type { FileRange } from "../file-range.js";
import { remote } from "./gateway.js";

const CHUNK_BYTES = 16 * MIB;

export async function download(
  { path, end, fileId }: FileRange,
  localPath: string,
  signal?: AbortSignal,
): Promise<void> {
  await mkdir(dirname(localPath), { recursive: true, mode: 0o700 });
  const file = await open(localPath, "w");
  try {
    for (let at = 0; at < end; at += CHUNK_BYTES) {
      signal?.throwIfAborted();
      await file.writeFile(await remote.request("read", path, at, Math.min(end, at + CHUNK_BYTES), fileId));
    }
  } finally {
    await file.close();
  }
}

export async function upload(localPath: string, path: string): Promise<void> {
  const file = await open(localPath, "r");
  try {
    await remote.request("write", path, { fd: file.fd, size: (await file.stat()).size });
  } finally {
    await file.close();
  }
}
