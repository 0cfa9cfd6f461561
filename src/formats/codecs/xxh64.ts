const P1 = 0x9e3779b185ebca87n;
const P2 = 0xc2b2ae3d27d4eb4fn;
const P3 = 0x165667b19e3779f9n;
const P4 = 0x85ebca77c2b2ae63n;
const P5 = 0x27d4eb2f165667c5n;
const STRIPE_BYTES = 32;

const u64 = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => u64(value << bits) | (value >> (64n - bits));
const round = (lane: bigint, input: bigint): bigint => u64(rotate(u64(lane + input * P2), 31n) * P1);

/** The XXH64 hash with seed 0, which is zstd's checksum. */
export class Xxh64 {
  readonly #lanes = BigUint64Array.of(u64(P1 + P2), P2, 0n, u64(-P1));
  #tail: Buffer = Buffer.alloc(0);
  #totalBytes = 0;

  update(chunk: Uint8Array): void {
    const bytes = Buffer.concat([this.#tail, chunk]);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const wholeBytes = bytes.length - (bytes.length % STRIPE_BYTES);
    const lanes = this.#lanes;
    // `round`, written out: in this form V8 keeps to machine integers and allocates nothing.
    for (let at = 0; at < wholeBytes; at += 8) {
      const lane = (at >> 3) & 3;
      const sum = BigInt.asUintN(64, lanes[lane] + view.getBigUint64(at, true) * 0xc2b2ae3d27d4eb4fn);
      lanes[lane] = BigInt.asUintN(64, ((sum << 31n) | (sum >> 33n)) * 0x9e3779b185ebca87n);
    }
    this.#tail = bytes.subarray(wholeBytes);
    this.#totalBytes += chunk.length;
  }

  low32(): number {
    const tail = this.#tail;
    let hash = u64((this.#totalBytes < STRIPE_BYTES ? P5 : this.#mergeLanes()) + BigInt(this.#totalBytes));
    let at = 0;
    for (; at + 8 <= tail.length; at += 8)
      hash = u64(rotate(hash ^ round(0n, tail.readBigUInt64LE(at)), 27n) * P1 + P4);
    for (; at + 4 <= tail.length; at += 4) {
      hash = u64(rotate(hash ^ u64(BigInt(tail.readUInt32LE(at)) * P1), 23n) * P2 + P3);
    }
    for (; at < tail.length; at++) hash = u64(rotate(hash ^ u64(BigInt(tail[at]) * P5), 11n) * P1);
    hash = u64((hash ^ (hash >> 33n)) * P2);
    hash = u64((hash ^ (hash >> 29n)) * P3);
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
  }

  #mergeLanes(): bigint {
    const [a, b, c, d] = this.#lanes;
    const sum = u64(rotate(a, 1n) + rotate(b, 7n) + rotate(c, 12n) + rotate(d, 18n));
    return [a, b, c, d].reduce((hash, lane) => u64((hash ^ round(0n, lane)) * P1 + P4), sum);
  }
}
