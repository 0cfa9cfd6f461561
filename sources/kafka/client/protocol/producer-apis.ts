// The requests that write records in a transaction.
import { COMMITTED_OFFSETS, PARTITION_ERRORS } from "./consumer-apis.js";
import { api, array, bigint64, boolean, bytes, fixed, int16, int32, int64 } from "./types.js";
import { nullableString, since, string, struct, structs } from "./types.js";

const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT_MS = 30_000;
const PRODUCER = { transactionalId: string, producerId: bigint64, producerEpoch: int16 };
const OUTCOME = { throttleTimeMs: int32, errorCode: int16 };

export const PRODUCE = api({
  name: "Produce",
  key: 0,
  versions: [5, 9],
  firstFlexible: 9,
  request: struct({
    transactionalId: nullableString,
    acks: fixed(int16, ALL_REPLICAS),
    timeoutMs: fixed(int32, REPLICATION_TIMEOUT_MS),
    topics: structs({ name: string, partitions: structs({ partition: int32, bytes }) }),
  }),
  response: struct({
    topics: structs({
      name: string,
      partitions: structs({
        partition: int32,
        errorCode: int16,
        baseOffset: int64,
        appendTimeMs: int64,
        logStartOffset: int64,
        recordErrors: since(8, structs({ index: int32, message: nullableString })),
        errorMessage: since(8, nullableString),
      }),
    }),
    throttleTimeMs: int32,
  }),
});

export const INIT_PRODUCER_ID = api({
  name: "InitProducerId",
  key: 22,
  versions: [1, 4],
  firstFlexible: 2,
  request: struct({
    transactionalId: string,
    timeoutMs: int32,
    producerId: fixed(since(3, bigint64), -1n),
    producerEpoch: fixed(since(3, int16), -1),
  }),
  response: struct({ ...OUTCOME, producerId: bigint64, producerEpoch: int16 }),
});

export const ADD_PARTITIONS_TO_TXN = api({
  name: "AddPartitionsToTxn",
  key: 24,
  versions: [1, 3],
  firstFlexible: 3,
  request: struct({ ...PRODUCER, topics: structs({ name: string, partitions: array(int32) }) }),
  response: PARTITION_ERRORS,
});

export const ADD_OFFSETS_TO_TXN = api({
  name: "AddOffsetsToTxn",
  key: 25,
  versions: [1, 3],
  firstFlexible: 3,
  request: struct({ ...PRODUCER, groupId: string }),
  response: struct(OUTCOME),
});

export const TXN_OFFSET_COMMIT = api({
  name: "TxnOffsetCommit",
  key: 28,
  versions: [2, 3],
  firstFlexible: 3,
  request: struct({
    transactionalId: string,
    groupId: string,
    producerId: bigint64,
    producerEpoch: int16,
    generationId: fixed(since(3, int32), -1),
    memberId: fixed(since(3, string), ""),
    groupInstanceId: fixed(since(3, nullableString), null),
    topics: COMMITTED_OFFSETS,
  }),
  response: PARTITION_ERRORS,
});

export const END_TXN = api({
  name: "EndTxn",
  key: 26,
  versions: [1, 3],
  firstFlexible: 3,
  request: struct({ ...PRODUCER, commits: boolean }),
  response: struct(OUTCOME),
});
