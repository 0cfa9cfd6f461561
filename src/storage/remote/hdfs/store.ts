import { MIB } from "../../../support/units.js";
import { randomTag } from "../../attempts.js";
import { joinPath, parseRemote, remoteParent } from "../../paths.js";
import { sliceOfContent } from "../content.js";
import type { RemoteSettings } from "../settings.js";
import {
  isFault,
  RemoteError,
  sizeOfContent,
  unlessAbsent,
  type Content,
  type Entry,
  type RemoteStore,
} from "../store.js";
import { WebHdfsClient, type Request } from "./client.js";
import { nameNodesOf } from "./name-nodes.js";

interface FileStatus {
  readonly pathSuffix: string;
  readonly type: "FILE" | "DIRECTORY" | "SYMLINK";
  readonly length: number;
  readonly blockSize: number;
  readonly modificationTime: number;
  readonly fileId: number;
}

interface Listing {
  readonly DirectoryListing: {
    readonly partialListing: { readonly FileStatuses: { readonly FileStatus: readonly FileStatus[] } };
    readonly remainingEntries: number;
  };
}

function entryOf(path: string, { type, length: size, blockSize, modificationTime, fileId }: FileStatus): Entry {
  const id = String(fileId);
  const name = path.slice(path.lastIndexOf("/") + 1);
  const mayBeOpen = size % blockSize === 0;
  return {
    path,
    name,
    isDirectory: type === "DIRECTORY",
    size,
    modifiedMs: modificationTime,
    id,
    identity: id,
    mayBeOpen,
  };
}

export class HdfsStore implements RemoteStore {
  private readonly client: WebHdfsClient;
  /** The file that each unconfirmed rename moves, by its old path. */
  private readonly moving = new Map<string, string>();

  constructor(scheme: string, authority: string, settings: RemoteSettings) {
    this.client = new WebHdfsClient(nameNodesOf(scheme, authority, settings), settings.hdfsUser);
  }

  async stat(path: string): Promise<Entry | undefined> {
    const reply = await this.get<{ FileStatus: FileStatus }>(path, { op: "GETFILESTATUS" });
    return reply && entryOf(path, reply.FileStatus);
  }

  async list(path: string): Promise<Entry[] | undefined> {
    const entries: Entry[] = [];
    for (;;) {
      // Hadoop's manual writes it with a capital, which some versions then ignore.
      const startafter = entries.at(-1)?.name;
      const page = await this.get<Listing>(path, { op: "LISTSTATUS_BATCH", ...(startafter && { startafter }) });
      if (!page) return undefined;
      const { partialListing, remainingEntries } = page.DirectoryListing;
      if (startafter && partialListing.FileStatuses.FileStatus[0]?.pathSuffix === entries[0].name) {
        throw new RemoteError(
          "refused",
          `Cannot list ${path}: the name node gives the same page again. Upgrade Hadoop.`,
        );
      }
      for (const status of partialListing.FileStatuses.FileStatus) {
        // A file lists as itself, with no name.
        if (status.pathSuffix === "") return undefined;
        entries.push(entryOf(joinPath(path, status.pathSuffix), status));
      }
      if (remainingEntries === 0) return entries;
    }
  }

  async read(path: string, offset: number, end: number, id?: string): Promise<Uint8Array> {
    const bytes = await this.client.send(path, {
      method: "GET",
      parameters: { op: "OPEN", offset, length: end - offset },
    });
    // OPEN takes no condition, so the file is looked at afterwards.
    const entry = id === undefined && bytes.length === end - offset ? undefined : await this.stat(path);
    if ((id !== undefined && entry?.id !== id) || (entry && entry.size < end)) {
      throw new RemoteError("changed", `Cannot use ${path}: it has changed.`);
    }
    if (bytes.length === end - offset) return bytes;
    throw new RemoteError("unavailable", `Cannot use ${path}: a data node gave only part of it. Run hdfs fsck on it.`);
  }

  async readAll(path: string): Promise<Uint8Array | undefined> {
    return this.client.send(path, { method: "GET", parameters: { op: "OPEN" } }).catch(unlessAbsent);
  }

  write(path: string, content: Content): Promise<void> {
    return this.create(path, content, "OVERWRITE");
  }

  async writeNew(path: string, bytes: Uint8Array): Promise<boolean> {
    try {
      await this.create(path, bytes, "NONE");
      return true;
    } catch (error) {
      if (!isFault(error, "exists")) throw error;
      return Buffer.compare((await this.readAll(path)) ?? new Uint8Array(), bytes) === 0;
    }
  }

  async move(from: string, to: string): Promise<void> {
    const id = (await this.stat(from))?.id ?? this.moving.get(from);
    if (id === undefined) throw new RemoteError("absent", `Cannot use ${from}: it does not exist.`);
    this.moving.set(from, id);
    try {
      await this.rename(from, to, "NONE");
    } catch (error) {
      if (isFault(error, "unavailable")) throw error;
      this.moving.delete(from);
      // An earlier try may have worked, and only its reply been lost.
      if ((await this.stat(to))?.id !== id) throw error;
    }
    this.moving.delete(from);
  }

  async remove(path: string): Promise<void> {
    await this.client
      .send(path, { method: "DELETE", parameters: { op: "DELETE", recursive: true } })
      .catch(unlessAbsent);
  }

  removeFile(path: string): Promise<void> {
    return this.remove(path);
  }

  async removeIfEmpty(directory: string): Promise<void> {
    await this.client.send(directory, { method: "DELETE", parameters: { op: "DELETE" } }).catch((error: unknown) => {
      if (!isFault(error, "exists")) throw error;
    });
  }

  async makeDirectory(path: string): Promise<void> {
    await this.client.send(path, { method: "PUT", parameters: { op: "MKDIRS" } });
  }

  /** By way of a hidden name, since a file is there to be seen from its first byte. */
  private async create(path: string, content: Content, renameOption: "NONE" | "OVERWRITE"): Promise<void> {
    const hidden = joinPath(remoteParent(path), `.writing-${randomTag()}`);
    async function* body(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < sizeOfContent(content); at += MIB) yield sliceOfContent(content, at, at + MIB);
    }
    try {
      await this.client.send(hidden, { method: "PUT", parameters: { op: "CREATE", overwrite: true }, body });
      await this.rename(hidden, path, renameOption);
    } catch (error) {
      await this.remove(hidden).catch(() => undefined);
      if (!(error instanceof RemoteError)) throw error;
      // The hidden file is absent if a rename worked and was sent again. The next try finds out.
      const kind = error.kind === "absent" && error.message.includes("rename source") ? "unavailable" : error.kind;
      throw new RemoteError(kind, error.message.replace(hidden, path));
    }
  }

  /** With no option at all, HDFS would move a directory into one that has the name, and report other failures as `false`. */
  private async rename(from: string, to: string, renameoptions: "NONE" | "OVERWRITE"): Promise<void> {
    const parameters = { op: "RENAME", destination: `/${parseRemote(to).key}`, renameoptions };
    await this.client.send(from, { method: "PUT", parameters });
  }

  private async get<Reply>(path: string, parameters: Request["parameters"]): Promise<Reply | undefined> {
    const body = await this.client.send(path, { method: "GET", parameters }).catch(unlessAbsent);
    return body && (JSON.parse(body.toString()) as Reply);
  }
}
