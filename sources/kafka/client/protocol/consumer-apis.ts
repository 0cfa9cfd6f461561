// The APIs that fetch records, look up offsets and commit them.
import { api, array, bigint64, boolean, bytes, fixed, int16, int32, int64, int8 } from "./types.js";
import { nullableString, since, string, struct, structs } from "./types.js";

export const NO_EPOCH = -1;
const AS_CONSUMER = fixed(int32, -1);
const READ_COMMITTED = fixed(int8, 1);

/** The response shared by the APIs that return only an error code for each partition. */
export const PARTITION_ERRORS = struct({
  throttleTimeMs: int32,
  topics: structs({ name: string, partitions: structs({ partition: int32, errorCode: int16 }) }),
});

export const COMMITTED_OFFSETS = structs({
  name: string,
  partitions: structs({ partition: int32, offset: int64, leaderEpoch: fixed(int32, NO_EPOCH), metadata: string }),
});

/** Version 10 is the first that supports zstd. Versions after 12 identify a topic only by its id. */
export const FETCH = api({
  name: "Fetch",
  key: 1,
  versions: [10, 12],
  firstFlexible: 12,
  request: struct({
    replicaId: AS_CONSUMER,
    maxWaitMs: int32,
    minBytes: int32,
    maxBytes: int32,
    isolationLevel: READ_COMMITTED,
    sessionId: fixed(int32, 0),
    sessionEpoch: fixed(int32, -1),
    topics: structs({
      name: string,
      partitions: structs({
        partition: int32,
        currentLeaderEpoch: int32,
        offset: int64,
        lastFetchedEpoch: fixed(since(12, int32), NO_EPOCH),
        logStartOffset: fixed(int64, -1),
        maxBytes: int32,
      }),
    }),
    forgottenTopics: fixed(array(string), []),
    rackId: fixed(since(11, string), ""),
  }),
  response: struct({
    throttleTimeMs: int32,
    errorCode: int16,
    sessionId: int32,
    topics: structs({
      name: string,
      partitions: structs({
        partition: int32,
        errorCode: int16,
        highWatermark: int64,
        lastStableOffset: int64,
        logStartOffset: int64,
        aborted: structs({ producerId: bigint64, firstOffset: int64 }),
        preferredReplica: since(11, int32),
        bytes,
      }),
    }),
  }),
});

export const LIST_OFFSETS = api({
  name: "ListOffsets",
  key: 2,
  versions: [4, 7],
  firstFlexible: 6,
  request: struct({
    replicaId: AS_CONSUMER,
    isolationLevel: READ_COMMITTED,
    topics: structs({
      name: string,
      partitions: structs({ partition: int32, currentLeaderEpoch: int32, timestamp: int64 }),
    }),
  }),
  response: struct({
    throttleTimeMs: int32,
    topics: structs({
      name: string,
      partitions: structs({ partition: int32, errorCode: int16, timestamp: int64, offset: int64, leaderEpoch: int32 }),
    }),
  }),
});

/** Version 3 is the first that consumers are authorized to send. */
export const OFFSET_FOR_LEADER_EPOCH = api({
  name: "OffsetForLeaderEpoch",
  key: 23,
  versions: [3, 4],
  firstFlexible: 4,
  request: struct({
    replicaId: AS_CONSUMER,
    topics: structs({
      name: string,
      partitions: structs({ partition: int32, currentLeaderEpoch: int32, leaderEpoch: int32 }),
    }),
  }),
  response: struct({
    throttleTimeMs: int32,
    topics: structs({
      name: string,
      partitions: structs({ errorCode: int16, partition: int32, leaderEpoch: int32, endOffset: int64 }),
    }),
  }),
});

export const OFFSET_COMMIT = api({
  name: "OffsetCommit",
  key: 8,
  versions: [6, 8],
  firstFlexible: 8,
  request: struct({
    groupId: string,
    generationId: fixed(int32, -1),
    memberId: fixed(string, ""),
    groupInstanceId: fixed(since(7, nullableString), null),
    topics: COMMITTED_OFFSETS,
  }),
  response: PARTITION_ERRORS,
});

/** Version 7 adds `requireStable`, which returns a retriable error while a transactional commit is pending. */
export const OFFSET_FETCH = api({
  name: "OffsetFetch",
  key: 9,
  versions: [7, 7],
  firstFlexible: 6,
  request: struct({
    groupId: string,
    topics: structs({ name: string, partitions: array(int32) }),
    requireStable: fixed(boolean, true),
  }),
  response: struct({
    throttleTimeMs: int32,
    topics: structs({
      name: string,
      partitions: structs({
        partition: int32,
        offset: int64,
        leaderEpoch: int32,
        metadata: nullableString,
        errorCode: int16,
      }),
    }),
    errorCode: int16,
  }),
});
