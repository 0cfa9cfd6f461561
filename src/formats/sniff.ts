export type Compression = "gzip" | "bzip2" | "xz" | "zstd";

/** What a line end is made of: single bytes, or 16-bit code units. */
export type CodeUnit = "byte" | "utf-16le" | "utf-16be";

export interface Sniffed {
  readonly compression: Compression | undefined;
  /** Taken from the byte-order mark. It is `"byte"` for a compressed file, whose mark cannot be seen. */
  readonly unit: CodeUnit;
}

/** How much of a file's head `sniff` looks at. */
export const SNIFF_BYTES = 10;

/** How much of a file's head decides its character set, and whether it is text. */
export const HEAD_BYTES = 512;

interface Signature {
  readonly compression: Compression;
  /** Matches the head, in hexadecimal. An alternative that ends in `$` is a file truncated inside its signature. */
  readonly pattern: RegExp;
}

const SIGNATURES: readonly Signature[] = [
  { compression: "gzip", pattern: /^1f8b/ },
  { compression: "xz", pattern: /^fd37(7a585a00|(7a(58(5a)?)?)?$)/ },
  // The second form is a skippable frame, which pzstd writes first.
  { compression: "zstd", pattern: /^(28b52f(fd|$)|5.2a4d18)/ },
  // Text can begin with "BZh9", so the magic number of a block, or of the end of the stream, must follow.
  { compression: "bzip2", pattern: /^425a683[1-9](314159265359|177245385090|(31(41(59(26(53)?)?)?)?)?$)/ },
];

/** Recognises a file by its first `SNIFF_BYTES` bytes, or by all of a shorter one. */
export function sniff(head: Uint8Array): Sniffed {
  const hex = Buffer.from(head.buffer, head.byteOffset, Math.min(head.length, SNIFF_BYTES)).toString("hex");
  return {
    compression: SIGNATURES.find(({ pattern }) => pattern.test(hex))?.compression,
    unit: hex.startsWith("fffe") ? "utf-16le" : hex.startsWith("feff") ? "utf-16be" : "byte",
  };
}
