import { MillraceError } from "../support/errors.js";
import { listLocal } from "./local-list.js";
import { exists } from "./local-commit.js";
import { openLocal } from "./local-read.js";
import { createLocalPart, isCommittedLocal, successMarkerOfLocal, stageLocal } from "./local-write.js";
import type { Storage } from "./storage.js";

/** The path that a `file:` URL names. Unlike `fileURLToPath`, it keeps `?` and `#`, which globs and names use. */
export function localPath(path: string): string {
  const url = /^file:(?:\/\/([^/]*))?(\/.*)?$/is.exec(path);
  if (!url) return path;
  const [, host, rest = "/"] = url;
  if (host && host !== "localhost") {
    throw new MillraceError(`${path} names the host "${host}". A local path has three slashes, as in file:///data/in.`);
  }
  const decoded = rest.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
  return process.platform === "win32" ? decoded.replace(/^\/(?=[a-z]:)/i, "") : decoded;
}

export const localStorage: Storage = {
  list: (pattern, isVisible) => listLocal(localPath(pattern), isVisible),
  open: openLocal,
  stage: async (path, ifExists) => stageLocal(localPath(path), ifExists),
  createPart: createLocalPart,
  isCommitted: async (path) => isCommittedLocal(localPath(path)),
  successMarkerOf: async (path) => successMarkerOfLocal(localPath(path)),
  exists: async (path) => exists(localPath(path)),
};
