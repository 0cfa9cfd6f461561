// A fetch of one partition. The client would decode the records itself: slowly, with no check of their CRC, and on Node
// 20 without zstd. This takes them as bytes.
import type { Connection, Reader } from "@platformatic/kafka";
import { MIB } from "../support/units.js";
import { library } from "./library.js";
import { READ_COMMITTED } from "./offsets.js";

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface Fetched {
  /** Record batches, of which the first may begin before the offset, and the last may be cut short. */
  readonly bytes: Buffer;
  readonly aborted: readonly AbortedTransaction[];
}

export interface FetchPlace {
  readonly topic: string;
  readonly partition: number;
  readonly leaderEpoch: number;
  readonly offset: number;
  readonly maxBytes: number;
}

export const MOST_FETCH_BYTES = 4 * MIB;
const [FETCH, VERSION] = [1, 12];
const NO_SESSION = [0, -1] as const;
const OFFSETS_BYTES = 3 * 8;

function check(code: number): void {
  if (code !== 0) throw new (library().ProtocolError)(code);
}

function parse(reader: Reader): Fetched {
  reader.readInt32(); // throttle time
  check(reader.readInt16());
  reader.readInt32(); // session
  reader.readUnsignedVarInt(); // one topic
  reader.readString();
  reader.readUnsignedVarInt(); // one partition
  reader.readInt32();
  check(reader.readInt16());
  reader.skip(OFFSETS_BYTES);
  const aborted = reader.readArray((each) => ({ producerId: each.readInt64(), firstOffset: Number(each.readInt64()) }));
  reader.readInt32(); // preferred replica
  return { bytes: reader.readBytes(), aborted };
}

export function fetchFrom(connection: Connection, place: FetchPlace): Promise<Fetched> {
  const { createAPI, fetchV12 } = library();
  const { topic, partition, leaderEpoch, offset, maxBytes } = place;
  const wanted = { partition, currentLeaderEpoch: leaderEpoch, fetchOffset: BigInt(offset), lastFetchedEpoch: -1 };
  const topics = [{ topicId: topic, partitions: [{ ...wanted, partitionMaxBytes: maxBytes }] }];
  const request = (): ReturnType<typeof fetchV12.createRequest> =>
    fetchV12.createRequest(0, 0, maxBytes, READ_COMMITTED, ...NO_SESSION, topics, [], "");
  return createAPI<[], Fetched>(FETCH, VERSION, request, (_id, _key, _version, reader) => parse(reader)).async(
    connection,
  );
}
