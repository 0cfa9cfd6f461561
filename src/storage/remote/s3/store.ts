import type { Readable } from "node:stream";
import type { S3 } from "@aws-sdk/client-s3";
import { GIB } from "../../../support/units.js";
import { readContent } from "../content.js";
import type { RemoteSettings } from "../settings.js";
import { isRemoteError, mapConcurrently, sizeOfContent, unlessAbsent } from "../store.js";
import type { UploadContent, RemoteEntry, ListingPage, PageStart, RemoteStore } from "../store.js";
import { BucketClient } from "./client.js";
import { cannotUse, isClockCorrected, regionNamedBy, statusOf } from "./errors.js";
import { entryOf, idOf, isDirectoryMarker, locationOf, prefixOf, type ObjectLocation } from "./keys.js";
import { abortUploadsUnder, multipartUpload, UPLOAD_PART_BYTES } from "./multipart.js";
import { listAll, listPage } from "./pages.js";

/** One request copies 5 GB at most. */
const COPY_PART_BYTES = GIB;

/** A user who may list only some prefixes gets 403, not 404, for a missing key. A listing shows whether it exists. */
async function isMissing(s3: S3, path: string): Promise<boolean> {
  const page = await listPage(s3, path, { Prefix: locationOf(path).Key, MaxKeys: 1 }).catch(() => undefined);
  return page !== undefined && page.entries[0]?.path !== path;
}

/** Amazon's server deletes a missing key without complaint, and some others do not. */
async function deleteKey(s3: S3, location: ObjectLocation): Promise<void> {
  await s3.deleteObject(location).catch((error: Error) => {
    if (error.name !== "NoSuchKey") throw error;
  });
}

/** One bucket. A directory is a prefix that some key has. */
export class S3Store implements RemoteStore {
  private enforcesIfNoneMatch = false;

  private constructor(private readonly client: BucketClient) {}

  static async open(settings: RemoteSettings): Promise<S3Store> {
    return new S3Store(await BucketClient.open(settings));
  }

  stat(path: string): Promise<RemoteEntry | undefined> {
    return this.at(path, async (s3, location) => {
      let headError: unknown;
      try {
        const head = location.Key === "" ? undefined : await s3.headObject(location);
        if (head) return entryOf(path, { ETag: head.ETag, Size: head.ContentLength, LastModified: head.LastModified });
      } catch (error) {
        const isElsewhere = ![undefined, await s3.config.region()].includes(regionNamedBy(error));
        if (isElsewhere || isClockCorrected(error) || ![301, 400, 403, 404].includes(statusOf(error))) throw error;
        if (statusOf(error) !== 404) headError = error;
      }
      // A reply to HEAD has no body, so only this listing can report a missing bucket or why the credentials were
      // rejected.
      const { entries } = await listPage(s3, path, { MaxKeys: 1 });
      if (entries.length > 0 || location.Key === "") return entryOf(path);
      if (headError && !(await isMissing(s3, path))) throw headError;
      return undefined;
    });
  }

  list(path: string): Promise<RemoteEntry[] | undefined> {
    return this.at(path, async (s3) => {
      const entries = await listAll(s3, path, "/");
      if (entries.length === 0 && prefixOf(path) !== "") return undefined;
      // Some servers list a directory as a common prefix of itself.
      return entries.filter((entry) => !isDirectoryMarker(entry) && entry.path !== path);
    });
  }

  listPage(directory: string, { token, after }: PageStart = {}): Promise<ListingPage> {
    return this.at(directory, async (s3) => {
      if (after === undefined) return listPage(s3, directory, { ContinuationToken: token });
      return listPage(s3, directory, { StartAfter: locationOf(after).Key }).catch((error: unknown) => {
        if (statusOf(error) !== 400 && statusOf(error) !== 501) throw error;
        return listPage(s3, directory, {});
      });
    });
  }

  read(path: string, start: number, end: number, IfMatch?: string): Promise<Uint8Array> {
    return this.at(path, async (s3, location) => {
      const reply = await s3.getObject({ ...location, Range: `bytes=${start}-${end - 1}`, IfMatch });
      const { Body, ETag, ContentRange, ContentLength = 0 } = reply;
      const isPartial = statusOf(reply) === 206 || ContentRange !== undefined;
      // A server may ignore the `Range` or the `If-Match` header.
      const isOther = Boolean(IfMatch && ETag && idOf(ETag) !== IfMatch);
      if (isOther || (!isPartial && (start > 0 || ContentLength > end))) {
        (Body as Readable).destroy();
        if (isOther) throw cannotUse("changed", path, "it has changed.");
        throw cannotUse(
          "refused",
          path,
          "the server ignores the Range header. Use one that sends a part of an object.",
        );
      }
      const bytes = await Body!.transformToByteArray();
      if (bytes.length === end - start) return bytes;
      if (!ContentRange?.startsWith(`bytes ${start}-${end - 1}/`)) throw cannotUse("changed", path, "it has changed.");
      throw cannotUse("unavailable", path, "the server's reply broke off. Check the network.");
    });
  }

  readAll(path: string): Promise<Uint8Array | undefined> {
    return this.at(path, async (s3, location) => {
      try {
        return await (await s3.getObject(location)).Body!.transformToByteArray();
      } catch (error) {
        if (statusOf(error) === 403 && (await isMissing(s3, path))) return undefined;
        throw error;
      }
    }).catch(unlessAbsent);
  }

  write(path: string, content: UploadContent): Promise<void> {
    return this.at(path, async (s3, location) => {
      const size = sizeOfContent(content);
      if (size <= UPLOAD_PART_BYTES)
        return void (await s3.putObject({ ...location, Body: readContent(content, 0, size) }));
      await multipartUpload(s3, location, { size, minPartBytes: UPLOAD_PART_BYTES }, async (part, start, end) => {
        return (await s3.uploadPart({ ...part, Body: readContent(content, start, end) })).ETag;
      });
    });
  }

  async writeNew(path: string, bytes: Uint8Array, { isBestEffort } = { isBestEffort: false }): Promise<boolean> {
    if (!(await this.putIfFree(path, bytes))) {
      // A server may close the connection after rejecting the put, which fails the next request. So the read is retried
      // once.
      const present = await this.readAll(path).catch(() => this.readAll(path));
      return Buffer.compare(present ?? new Uint8Array(), bytes) === 0;
    }
    // The key exists now, so repeating the put tests whether the server enforces `If-None-Match`.
    if (isBestEffort || this.enforcesIfNoneMatch || !(await this.putIfFree(path, bytes))) return true;
    throw cannotUse(
      "refused",
      path,
      "the server ignores If-None-Match, so two processes could both write here and not know it. " +
        "Keep the checkpoint on a disk, in HDFS, or on a server that has conditional writes.",
    );
  }

  /** Copies and keeps the source, so that a retry is safe. The source is deleted with its staging directory. */
  move(from: string, to: string): Promise<void> {
    return this.at(from, async (s3, source) => {
      const { ContentLength: size = 0 } = await s3.headObject(source);
      const CopySource = [source.Bucket, ...source.Key.split("/")].map(encodeURIComponent).join("/");
      if (size <= COPY_PART_BYTES) return void (await s3.copyObject({ ...locationOf(to), CopySource }));
      await multipartUpload(s3, locationOf(to), { size, minPartBytes: COPY_PART_BYTES }, async (part, start, end) => {
        const copied = await s3.uploadPartCopy({
          ...part,
          CopySource,
          CopySourceRange: `bytes=${start}-${end - 1}`,
        });
        return copied.CopyPartResult?.ETag;
      });
    });
  }

  remove(path: string): Promise<void> {
    return this.at(path, async (s3, location) => {
      await mapConcurrently(await listAll(s3, path), (entry) => deleteKey(s3, locationOf(entry.path)));
      if (location.Key !== "") await deleteKey(s3, location);
      await abortUploadsUnder(s3, location.Bucket, prefixOf(path));
    });
  }

  removeFile(path: string): Promise<void> {
    return this.at(path, deleteKey);
  }

  /** Nothing to do: a prefix disappears with its last key. */
  async removeIfEmpty(): Promise<void> {}

  /** S3 lists an object only when it is complete, so the listed size is final. */
  closedSize(_path: string, _id: string, listedSize: number): Promise<number> {
    return Promise.resolve(listedSize);
  }

  makeDirectory(path: string): Promise<void> {
    return this.at(path, async (s3, location) => {
      if (location.Key !== "") await s3.putObject({ ...location, Key: prefixOf(path), Body: new Uint8Array() });
    });
  }

  private async putIfFree(path: string, Body: Uint8Array): Promise<boolean> {
    try {
      await this.at(path, (s3, location) => s3.putObject({ ...location, Body, IfNoneMatch: "*" }));
      return true;
    } catch (error) {
      if (!isRemoteError(error, "changed")) throw error;
      this.enforcesIfNoneMatch = true;
      return false;
    }
  }

  private at<Result>(path: string, requests: (s3: S3, location: ObjectLocation) => Promise<Result>): Promise<Result> {
    return this.client.run(path, (s3) => requests(s3, locationOf(path)));
  }
}
