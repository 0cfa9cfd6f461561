import type { ListObjectsV2Request, S3 } from "@aws-sdk/client-s3";
import type { RemoteEntry, ListingPage } from "../store.js";
import { cannotUse } from "./errors.js";
import { bucketUrlOf, entryOf, locationOf, prefixOf } from "./keys.js";

type Query = Pick<ListObjectsV2Request, "Prefix" | "Delimiter" | "MaxKeys" | "StartAfter" | "ContinuationToken">;

/** A server may ignore `encoding-type`, so only its reply says whether keys are encoded. Amazon's writes a space as `+`. */
export function decodeKey(key: string, { EncodingType }: { readonly EncodingType?: string | undefined }): string {
  return EncodingType === "url" ? new URLSearchParams(`key=${key.replaceAll("&", "%26")}`).get("key")! : key;
}

/**
 * Returns the next non-empty page of a directory's keys, or the last page. A reply may have no keys while more follow.
 */
export async function listPage(s3: S3, directory: string, first: Query): Promise<ListingPage> {
  const [bucketUrl, { Bucket }] = [bucketUrlOf(directory), locationOf(directory)];
  const { Prefix = prefixOf(directory) } = first;
  for (let query = first; ;) {
    const reply = await s3.listObjectsV2({ Bucket, Prefix, EncodingType: "url", ...query });
    const { Contents = [], CommonPrefixes = [], IsTruncated, NextContinuationToken } = reply;
    const pathOf = (key: string | undefined): string => `${bucketUrl}/${decodeKey(key!, reply)}`;
    const entries = [
      ...Contents.map((object) => entryOf(pathOf(object.Key), object)),
      ...CommonPrefixes.map((common) => entryOf(pathOf(common.Prefix).replace(/\/$/, ""))),
    ];
    if (entries.length === 0 && (IsTruncated ?? reply.Name ?? reply.KeyCount) === undefined) {
      throw cannotUse("refused", directory, "the server's reply is not a listing. Check the endpoint.");
    }
    const stray = entries.find(
      ({ path, isDirectory }) => !`${path}${isDirectory ? "/" : ""}`.startsWith(`${bucketUrl}/${Prefix}`),
    );
    if (stray) {
      throw cannotUse("refused", directory, `the server lists ${stray.path} in it. Give the directory a plainer name.`);
    }
    const token = IsTruncated === false ? undefined : NextContinuationToken || undefined;
    if (token === undefined ? IsTruncated : token === query.ContinuationToken) {
      const reason = "the server cuts its listing short, and gives no way to go on. Use one that has ListObjectsV2.";
      throw cannotUse("refused", directory, reason);
    }
    if (entries.length > 0 || token === undefined) return { entries, token };
    // Deleted versions can produce many empty pages, so drop `MaxKeys` to get past them quickly.
    query = { ...query, MaxKeys: undefined, StartAfter: undefined, ContinuationToken: token };
  }
}

/**
 * Lists a directory's children if there is a delimiter, or else all objects under it. Includes its directory marker.
 */
export async function listAll(s3: S3, directory: string, Delimiter?: "/"): Promise<RemoteEntry[]> {
  // Some servers repeat a common prefix on the next page.
  const found = new Map<string, RemoteEntry>();
  let ContinuationToken: string | undefined;
  do {
    const page = await listPage(s3, directory, { Delimiter, ContinuationToken });
    for (const entry of page.entries) found.set(`${entry.isDirectory} ${entry.path}`, entry);
    ContinuationToken = page.token;
  } while (ContinuationToken);
  return [...found.values()];
}
