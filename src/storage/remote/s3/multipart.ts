import type { S3 } from "@aws-sdk/client-s3";
import { MIB } from "../../../support/units.js";

export interface Place {
  readonly Bucket: string;
  readonly Key: string;
}

export type PartPlace = Place & { readonly UploadId: string; readonly PartNumber: number };

const MOST_PARTS = 10_000;
export const UPLOAD_PART_BYTES = 16 * MIB;

/** Makes an object of parts, each of which `send` gives the ETag of. A failure leaves none, since they would be billed. */
export async function inParts(
  s3: S3,
  place: Place,
  { size, leastPartBytes }: { readonly size: number; readonly leastPartBytes: number },
  send: (part: PartPlace, start: number, end: number) => Promise<string | undefined>,
): Promise<void> {
  const partBytes = Math.max(leastPartBytes, Math.ceil(size / MOST_PARTS));
  const upload = { ...place, UploadId: (await s3.createMultipartUpload(place)).UploadId! };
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

/** Those that a killed process left. A user who may not list them has only the bucket's lifecycle rule. */
export async function abortUploadsUnder(s3: S3, Bucket: string, Prefix: string): Promise<void> {
  const listing = await s3.listMultipartUploads({ Bucket, Prefix }).catch(() => undefined);
  await Promise.allSettled(
    (listing?.Uploads ?? []).map(({ Key, UploadId }) => s3.abortMultipartUpload({ Bucket, Key, UploadId })),
  );
}
