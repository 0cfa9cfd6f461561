import { SUCCESS_MARKER } from "../attempts.js";
import { joinPath, normalRemote } from "../paths.js";
import type { Storage } from "../storage.js";
import { remote } from "./gateway.js";
import { listRemote } from "./list.js";
import { openRemote } from "./read.js";
import { readManifest } from "./overwrite-manifest.js";
import { isUnfinished } from "./listing-cache.js";
import { createRemotePart, stageRemote } from "./write.js";

/** HDFS and S3. */
export const remoteStorage: Storage = {
  list: listRemote,
  open: openRemote,
  stage: stageRemote,
  createPart: createRemotePart,
  isCommitted: async (path) => (await remote.request("stat", joinPath(path, SUCCESS_MARKER))) !== undefined,
  async successMarkerOf(path) {
    if (!(await remote.request("stat", normalRemote(path)))?.isDirectory) return undefined;
    const bytes = await remote.request("readAll", joinPath(path, SUCCESS_MARKER));
    return bytes && Buffer.from(bytes).toString();
  },
  async exists(path) {
    const entry = await remote.request("stat", normalRemote(path));
    if (!entry?.isDirectory || !isUnfinished((await remote.request("list", entry.path)) ?? []))
      return entry !== undefined;
    return (await readManifest(entry.path)) !== undefined;
  },
};
