import { bestEffortRemote, remote, type RemoteClient } from "../storage/remote/gateway.js";
import { filesInRemote, type InputFilter } from "../storage/remote/list.js";
import type { ClosedSize, RemoteEntry } from "../storage/remote/store.js";

/** What a source on the driver can ask of HDFS and S3. A request that fails throws a `RemoteError`. */
export interface RemoteFiles {
  stat(path: string): Promise<RemoteEntry | undefined>;
  /** The children of a directory, or `undefined` if there is no such directory. */
  list(path: string): Promise<RemoteEntry[] | undefined>;
  /** The files that `filter` accepts, in a directory and in the directories under it that `filter` accepts. */
  listFiles(root: string, filter: InputFilter): Promise<RemoteEntry[]>;
  /** For each file, its size if no writer has it open. */
  closedSizes(files: readonly Pick<RemoteEntry, "path" | "id" | "size">[]): Promise<ClosedSize[]>;
  readRanges(
    ranges: readonly { readonly path: string; readonly start: number; readonly end: number }[],
  ): Promise<Uint8Array[]>;
}

/** With `waitsOutOutages`, a request is retried for as long as the storage options allow. Without, for two seconds. */
export function remoteFiles({ waitsOutOutages }: { readonly waitsOutOutages: boolean }): RemoteFiles {
  const client: RemoteClient = waitsOutOutages ? remote : bestEffortRemote;
  return {
    stat: (path) => client.request("stat", path),
    list: (path) => client.request("list", path),
    listFiles: (root, filter) => filesInRemote(client, root, filter),
    closedSizes: (files) =>
      client.requestEach(
        "closedSize",
        files.map(({ path, id, size }) => [path, id, size]),
      ),
    readRanges: (ranges) =>
      client.requestEach(
        "read",
        ranges.map(({ path, start, end }) => [path, start, end]),
      ),
  };
}
