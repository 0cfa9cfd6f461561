// Checksums and hashes. Each 32-bit step is done in a UBIGINT, since DuckDB's integers do not wrap around.
import { Refusal } from "../refusal.js";
import { reusing, type Typed } from "../typed.js";
import { typeName } from "../types.js";
import type { FunctionTable } from "./definition.js";

const low = (x: string): string => `CAST(${x} & 4294967295 AS UBIGINT)`;
const times = (x: string, factor: number): string => `(${x} * ${factor}::UBIGINT % 4294967296::UBIGINT)`;
const rotated = (x: string, bits: number): string =>
  reusing(`(${x} << ${bits})`, (wide) => `${wide} % 4294967296::UBIGINT + (${wide} >> 32)`);
const shiftMixed = (x: string, bits: number): string => reusing(x, (value) => `xor(${value}, ${value} >> ${bits})`);

const bytesOf = (binary: string): string =>
  `list_transform(regexp_extract_all(hex(${binary}), '..'), lambda _h: CAST('0x' || _h AS BIGINT))`;

/** Murmur3 of 32-bit words, which are `length` bytes in all. */
function murmur(seed: string, words: string, length: string): string {
  const scrambled = times(rotated(times("_w", 0xcc9e2d51), 15), 0x1b873593);
  const step = `(${rotated(`xor(_s, ${scrambled})`, 13)} * 5::UBIGINT + ${0xe6546b64}::UBIGINT) % 4294967296::UBIGINT`;
  const mixed = `xor(list_reduce(list_prepend(${seed}, list_transform(${words}, lambda _w: ${low("_w::BIGINT")})), lambda _s, _w: ${step}), ${length}::UBIGINT)`;
  return shiftMixed(times(shiftMixed(times(shiftMixed(mixed, 16), 0x85ebca6b), 13), 0xc2b2ae35), 16);
}

/** Spark hashes each byte after the last whole word as a signed word of its own. */
function hashOfBytes(seed: string, binary: string): string {
  const words = reusing(bytesOf(binary), (bytes) => {
    const whole = `list_transform(range(1, len(${bytes}) - 2, 4), lambda _n: ${[0, 1, 2, 3].map((at) => `(${bytes}[_n + ${at}] << ${8 * at})`).join(" + ")})`;
    return `list_concat(${whole}, list_transform(${bytes}[len(${bytes}) // 4 * 4 + 1:], lambda _b: (_b + 128) % 256 - 128))`;
  });
  return murmur(seed, words, `octet_length(${binary})`);
}

function hashOf(seed: string, { sql, type }: Typed): string {
  const long = (x: string): string => murmur(seed, `[${x}, ${x} >> 32]`, "8");
  if (type.kind === "void") return seed;
  if (/^(?:boolean|tinyint|smallint|int)$/.test(type.kind)) return murmur(seed, `[${sql}]`, "4");
  if (type.kind === "date") return murmur(seed, `[${sql} - DATE '1970-01-01']`, "4");
  if (type.kind === "bigint" || type.kind === "timestamp")
    return long(type.kind === "bigint" ? sql : `epoch_us(${sql})`);
  if (type.kind === "string" || type.kind === "binary")
    return hashOfBytes(seed, type.kind === "string" ? `encode(${sql})` : sql);
  throw new Refusal(`hash is not supported for ${typeName(type)}`);
}

export const HASHES: FunctionTable = {
  "md5(binary): string": "md5($1)",
  "sha1 sha(binary): string": "sha1($1)",
  "strict sha2(binary, int!): string"([bytes, bits]) {
    if (bits.value === 0 || bits.value === 256) return `sha256(${bytes.sql})`;
    throw new Refusal(`sha2 with ${bits.value} bits is not supported. Only 256 is`);
  },
  "strict crc32(binary): bigint"([bytes]) {
    const table = Array.from({ length: 256 }, (_, byte) =>
      Array.from({ length: 8 }).reduce<number>((crc) => (crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1) >>> 0, byte),
    );
    const step = `xor([${table.join(", ")}][(xor(_c, _b) & 255) + 1], _c >> 8)`;
    return `xor(list_reduce(list_prepend(4294967295, ${bytesOf(bytes.sql)}), lambda _c, _b: ${step}), 4294967295)`;
  },
  "hash(any...): int"(args) {
    const hash = args.reduce(
      (last, arg) => reusing(last, (seed) => `if(${arg.sql} IS NULL, ${seed}, ${hashOf(seed, arg)})`),
      "42::UBIGINT",
    );
    return `(CAST(${hash} AS BIGINT) + 2147483648) % 4294967296 - 2147483648`;
  },
};
