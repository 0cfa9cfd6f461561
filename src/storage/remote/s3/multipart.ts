import type { S3 } from "@aws-sdk/client-s3";
import { MIB } from "../../../support/units.js";
import { mapConcurrently } from "../store.js";
import type { ObjectLocation } from "./keys.js";
import { decodeKey } from "./pages.js";

export type PartLocation = ObjectLocation & { readonly UploadId: string; readonly PartNumber: number };

const MAX_PARTS = 10_000;
export const UPLOAD_PART_BYTES = 16 * MIB;

/**
 * Runs a multipart upload. `send` uploads one part and returns its ETag. A failed upload is aborted, since its parts
 * would be billed.
 */
export async function multipartUpload(
  s3: S3,
  location: ObjectLocation,
  { size, minPartBytes }: { readonly size: number; readonly minPartBytes: number },
  send: (part: PartLocation, start: number, end: number) => Promise<string | undefined>,
): Promise<void> {
  const partBytes = Math.max(minPartBytes, Math.ceil(size / MAX_PARTS));
  const upload = { ...location, UploadId: (await s3.createMultipartUpload(location)).UploadId! };
  try {
    const Parts = [];
    for (let start = 0; start < size; start += partBytes) {
      const PartNumber: number = Parts.length + 1;
      Parts.push({ PartNumber, ETag: await send({ ...upload, PartNumber }, start, Math.min(size, start + partBytes)) });
    }
    await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  } catch (error) {
    await s3.abortMultipartUpload(upload).catch(() => undefined);
    throw error;
  }
}

/**
 * Aborts the uploads that a killed process left. Without the right to list them, only a lifecycle rule removes them.
 */
export async function abortUploadsUnder(s3: S3, Bucket: string, Prefix: string): Promise<void> {
  let markers: { KeyMarker?: string | undefined; UploadIdMarker?: string | undefined } = {};
  for (;;) {
    const page = await s3
      .listMultipartUploads({ Bucket, Prefix, EncodingType: "url", ...markers })
      .catch(() => undefined);
    if (!page) return;
    await mapConcurrently(page.Uploads ?? [], ({ Key, UploadId }) =>
      s3.abortMultipartUpload({ Bucket, Key: decodeKey(Key!, page), UploadId }).catch(() => undefined),
    );
    const KeyMarker = page.NextKeyMarker && decodeKey(page.NextKeyMarker, page);
    const UploadIdMarker = page.NextUploadIdMarker;
    if (!page.IsTruncated || (KeyMarker === markers.KeyMarker && UploadIdMarker === markers.UploadIdMarker)) return;
    markers = { KeyMarker, UploadIdMarker };
  }
}
