import { crc32 } from "node:zlib";
import { HEAD_BYTES } from "../open-file.js";
import { headBytesOf, type TrackedFile } from "../tracked-file.js";
import type { FileHead } from "./candidate.js";
import type { HeldDescriptors } from "./held-descriptors.js";

/** Looks up tracked files by the checksum of their first bytes. */
export class FingerprintIndex {
  /** By the length of the head, and then by its checksum. */
  private readonly byHead = new Map<number, Map<number, TrackedFile[]>>();
  private readonly known: (readonly [TrackedFile, Buffer])[] = [];

  constructor(files: Iterable<TrackedFile>, held: HeldDescriptors) {
    for (const file of files) {
      const head = held.headOf(file);
      if (head) this.known.push([file, head]);
      const length = headBytesOf(file);
      if (length === 0 || !file.fingerprint) continue;
      const byChecksum = this.byHead.get(length) ?? new Map<number, TrackedFile[]>();
      const group = byChecksum.get(file.fingerprint[0]) ?? [];
      group.push(file);
      this.byHead.set(length, byChecksum.set(file.fingerprint[0], group));
    }
  }

  get isEmpty(): boolean {
    return this.byHead.size + this.known.length === 0;
  }

  withSameHead({ holeBytes, bytes }: FileHead): TrackedFile[] {
    const found = [...this.byHead].flatMap(([length, byChecksum]) =>
      length > bytes.length ? [] : (byChecksum.get(crc32(bytes.subarray(0, length))) ?? []),
    );
    // A head shorter than the checksummed bytes cannot be matched by checksum, so compare it with the cached heads
    // directly.
    for (const [file, head] of bytes.length > 0 && bytes.length < HEAD_BYTES ? this.known : []) {
      const isShorter = bytes.length < Math.min(head.length, headBytesOf(file));
      if (isShorter && bytes.compare(head, 0, bytes.length) === 0) found.push(file);
    }
    return found.filter((file) => file.holeBytes === holeBytes);
  }
}
