import { expect, test } from "@jest/globals";
import { sniff } from "../../src/formats/sniff.js";

test.each([
  ["1f8b0800", "gzip", "byte"],
  ["425a6839314159265359ab", "bzip2", "byte"],
  ["425a683917724538509000", "bzip2", "byte"],
  ["425a68393141", "bzip2", "byte"],
  ["fd377a585a000004", "xz", "byte"],
  ["28b52ffd24", "zstd", "byte"],
  ["502a4d1804", "zstd", "byte"],
  ["fffe6100", undefined, "utf-16le"],
  ["feff0061", undefined, "utf-16be"],
  ["efbbbf61", undefined, "byte"],
  ["", undefined, "byte"],
])("the head %s is %s in units of %s", (hex, compression, unit) => {
  expect(sniff(Buffer.from(hex, "hex"))).toEqual({ compression, unit });
});

test.each(["BZh", "BZh9 is a postcode\n", "BZh91\n"])("the text %j is not bzip2", (text) => {
  expect(sniff(Buffer.from(text)).compression).toBeUndefined();
});
