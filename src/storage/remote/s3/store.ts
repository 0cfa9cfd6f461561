import { S3, type _Object } from "@aws-sdk/client-s3";
import { GIB } from "../../../support/units.js";
import { joinPath, parseRemote } from "../../paths.js";
import { sliceOfContent } from "../content.js";
import type { RemoteSettings } from "../settings.js";
import { isFault, mapSome, RemoteError, sizeOfContent, unlessAbsent } from "../store.js";
import type { Content, Entry, RemoteStore } from "../store.js";
import { faultOf, statusOf } from "./faults.js";
import { abortUploadsUnder, inParts, UPLOAD_PART_BYTES, type Place } from "./multipart.js";

/** One request copies 5 GB at most. */
const COPY_PART_BYTES = GIB;

function placeOf(path: string): Place {
  const { authority, key } = parseRemote(path);
  return { Bucket: authority, Key: key };
}

const prefixOf = ({ Key }: Place): string => Key && `${Key}/`;

function entryOf(path: string, object?: Pick<_Object, "ETag" | "Size" | "LastModified">): Entry {
  const [id, modifiedMs] = [object?.ETag ?? "", object?.LastModified?.getTime() ?? 0];
  const name = path.slice(path.lastIndexOf("/") + 1);
  const identity = `${placeOf(path).Key} ${id.replaceAll('"', "")} ${modifiedMs}`;
  return { path, name, isDirectory: !object, size: object?.Size ?? 0, modifiedMs, id, identity, mayBeOpen: false };
}

/** A directory is a prefix that some key has. */
export class S3Store implements RemoteStore {
  private readonly s3: S3;

  constructor(private readonly settings: RemoteSettings) {
    const { s3Endpoint: endpoint, s3Region: region = "us-east-1" } = settings;
    this.s3 = new S3({
      region,
      followRegionRedirects: true,
      ...(endpoint && { endpoint, forcePathStyle: true }),
      // The gateway tries again, for longer than the SDK would.
      maxAttempts: 1,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
      // Not every server that speaks S3 knows the newer checksums.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    });
  }

  stat(path: string): Promise<Entry | undefined> {
    return this.at(path, async (place) => {
      let denial: unknown;
      try {
        const head = place.Key === "" ? undefined : await this.s3.headObject(place);
        if (head) return entryOf(path, { ETag: head.ETag, Size: head.ContentLength, LastModified: head.LastModified });
      } catch (error) {
        if (statusOf(error) === 403) denial = error;
        else if (statusOf(error) !== 404) throw error;
      }
      // The answer to HEAD has no body, so only this one can say that the bucket is missing or why a login is refused.
      const { Contents } = await this.s3.listObjectsV2({ Bucket: place.Bucket, Prefix: prefixOf(place), MaxKeys: 1 });
      if (Contents?.length || place.Key === "") return entryOf(path);
      if (denial) throw denial;
      return undefined;
    });
  }

  list(path: string): Promise<Entry[] | undefined> {
    return this.at(path, async (place) => {
      const { objects, prefixes } = await this.keysUnder(place, "/");
      const nameOf = (key: string): string => key.slice(prefixOf(place).length).replace(/\/$/, "");
      const children = [
        ...objects.map((object) => [object.Key!, object] as const),
        ...prefixes.map((key) => [key] as const),
      ];
      if (children.length === 0 && place.Key !== "") return undefined;
      // An object that is named as the directory itself only marks it.
      return children.flatMap(([key, object]) =>
        nameOf(key) === "" ? [] : entryOf(joinPath(path, nameOf(key)), object),
      );
    });
  }

  read(path: string, start: number, end: number, IfMatch?: string): Promise<Uint8Array> {
    return this.at(path, async (place) => {
      const { Body } = await this.s3.getObject({ ...place, Range: `bytes=${start}-${end - 1}`, IfMatch });
      const bytes = await Body!.transformToByteArray();
      if (bytes.length === end - start) return bytes;
      throw new RemoteError("changed", `Cannot use ${path}: it has changed.`);
    });
  }

  readAll(path: string): Promise<Uint8Array | undefined> {
    return this.at(path, async (place) => (await this.s3.getObject(place)).Body!.transformToByteArray()).catch(
      unlessAbsent,
    );
  }

  write(path: string, content: Content): Promise<void> {
    return this.at(path, async (place) => {
      const size = sizeOfContent(content);
      if (size <= UPLOAD_PART_BYTES)
        return void (await this.s3.putObject({ ...place, Body: sliceOfContent(content, 0, size) }));
      await inParts(this.s3, place, { size, leastPartBytes: UPLOAD_PART_BYTES }, async (part, start, end) => {
        return (await this.s3.uploadPart({ ...part, Body: sliceOfContent(content, start, end) })).ETag;
      });
    });
  }

  async writeNew(path: string, Body: Uint8Array): Promise<boolean> {
    try {
      await this.at(path, (place) => this.s3.putObject({ ...place, Body, IfNoneMatch: "*" }));
      return true;
    } catch (error) {
      if (!isFault(error, "changed")) throw error;
      // A server may drop the connection on which it refused, and the next request is the one to find that out.
      const present = await this.readAll(path).catch(() => this.readAll(path));
      return Buffer.compare(present ?? new Uint8Array(), Body) === 0;
    }
  }

  /** The source stays, so that this can be repeated. It goes with the directory that it was staged in. */
  move(from: string, to: string): Promise<void> {
    return this.at(from, async (source) => {
      const { ContentLength: size = 0 } = await this.s3.headObject(source);
      const CopySource = [source.Bucket, ...source.Key.split("/")].map(encodeURIComponent).join("/");
      if (size <= COPY_PART_BYTES) return void (await this.s3.copyObject({ ...placeOf(to), CopySource }));
      await inParts(this.s3, placeOf(to), { size, leastPartBytes: COPY_PART_BYTES }, async (part, start, end) => {
        const copied = await this.s3.uploadPartCopy({
          ...part,
          CopySource,
          CopySourceRange: `bytes=${start}-${end - 1}`,
        });
        return copied.CopyPartResult?.ETag;
      });
    });
  }

  remove(path: string): Promise<void> {
    return this.at(path, async (place) => {
      const { Bucket } = place;
      const { objects } = await this.keysUnder(place, undefined);
      await mapSome(objects, ({ Key }) => this.s3.deleteObject({ Bucket, Key }));
      if (place.Key !== "") await this.s3.deleteObject(place);
      await abortUploadsUnder(this.s3, Bucket, prefixOf(place));
    });
  }

  async removeFile(path: string): Promise<void> {
    await this.at(path, (place) => this.s3.deleteObject(place));
  }

  /** A prefix goes by itself with its last key. */
  async removeIfEmpty(): Promise<void> {}

  makeDirectory(path: string): Promise<void> {
    return this.at(path, async (place) => {
      if (place.Key !== "") await this.s3.putObject({ ...place, Key: prefixOf(place), Body: new Uint8Array() });
    });
  }

  /** A reply has 1,000 keys at most, and may have none while more follow. */
  private async keysUnder(
    place: Place,
    Delimiter: "/" | undefined,
  ): Promise<{ objects: _Object[]; prefixes: string[] }> {
    const found = { objects: [] as _Object[], prefixes: [] as string[] };
    let ContinuationToken: string | undefined;
    do {
      const page = await this.s3.listObjectsV2({
        Bucket: place.Bucket,
        Prefix: prefixOf(place),
        Delimiter,
        ContinuationToken,
      });
      found.objects.push(...(page.Contents ?? []));
      found.prefixes.push(...(page.CommonPrefixes ?? []).map(({ Prefix }) => Prefix!));
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
    return found;
  }

  private async at<Result>(path: string, request: (place: Place) => Promise<Result>): Promise<Result> {
    try {
      return await request(placeOf(path));
    } catch (error) {
      throw faultOf(error, path, this.settings.s3Endpoint);
    }
  }
}
