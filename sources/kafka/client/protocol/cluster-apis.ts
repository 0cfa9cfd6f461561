// The APIs for version negotiation, SASL, metadata, coordinator lookup and topic configuration.
import { api, array, between, boolean, bytes, fixed, int16, int32, int64, int8 } from "./types.js";
import { nullableString, since, string, struct, structs, uuid } from "./types.js";

/** The all-zero UUID, which stands for the topic id on brokers that have no topic ids. */
export const NO_TOPIC_ID = "00000000-0000-0000-0000-000000000000";
const TOPIC_RESOURCE = 2;

/** Every broker supports version 0, so this request can be sent before versions are negotiated. */
export const API_VERSIONS = api({
  name: "ApiVersions",
  key: 18,
  versions: [0, 0],
  firstFlexible: 3,
  request: struct({}),
  response: struct({ errorCode: int16, apis: structs({ key: int16, oldest: int16, newest: int16 }) }),
});

export const SASL_HANDSHAKE = api({
  name: "SaslHandshake",
  key: 17,
  versions: [1, 1],
  firstFlexible: Infinity,
  request: struct({ mechanism: string }),
  response: struct({ errorCode: int16, mechanisms: array(string) }),
});

export const SASL_AUTHENTICATE = api({
  name: "SaslAuthenticate",
  key: 36,
  versions: [0, 2],
  firstFlexible: 2,
  request: struct({ authBytes: bytes }),
  response: struct({
    errorCode: int16,
    errorMessage: nullableString,
    authBytes: bytes,
    sessionLifetimeMs: since(1, int64),
  }),
});

/** Version 7 is the first with leader epochs. */
export const METADATA = api({
  name: "Metadata",
  key: 3,
  versions: [7, 12],
  firstFlexible: 9,
  request: struct({
    topics: structs({ id: fixed(since(10, uuid), NO_TOPIC_ID), name: string }),
    allowAutoTopicCreation: fixed(boolean, false),
    includeClusterOperations: fixed(between(8, 10, boolean), false),
    includeTopicOperations: fixed(since(8, boolean), false),
  }),
  response: struct({
    throttleTimeMs: int32,
    brokers: structs({ nodeId: int32, host: string, port: int32, rack: nullableString }),
    clusterId: nullableString,
    controllerId: int32,
    topics: structs({
      errorCode: int16,
      name: string,
      id: since(10, uuid),
      isInternal: boolean,
      partitions: structs({
        // Not named `errorCode`, or checkResponse would throw: a leaderless partition must not block the others.
        status: int16,
        partition: int32,
        leaderId: int32,
        leaderEpoch: int32,
        replicas: array(int32),
        inSyncReplicas: array(int32),
        offlineReplicas: array(int32),
      }),
      topicOperations: since(8, int32),
    }),
    clusterOperations: between(8, 10, int32),
  }),
});

export const FIND_COORDINATOR = api({
  name: "FindCoordinator",
  key: 10,
  versions: [1, 3],
  firstFlexible: 3,
  request: struct({ key: string, keyType: int8 }),
  response: struct({
    throttleTimeMs: int32,
    errorCode: int16,
    errorMessage: nullableString,
    nodeId: int32,
    host: string,
    port: int32,
  }),
});

export const DESCRIBE_CONFIGS = api({
  name: "DescribeConfigs",
  key: 32,
  versions: [1, 4],
  firstFlexible: 4,
  request: struct({
    resources: structs({ type: fixed(int8, TOPIC_RESOURCE), topic: string, keys: array(string) }),
    includeSynonyms: fixed(boolean, false),
    includeDocumentation: fixed(since(3, boolean), false),
  }),
  response: struct({
    throttleTimeMs: int32,
    results: structs({
      errorCode: int16,
      errorMessage: nullableString,
      type: int8,
      topic: string,
      configs: structs({
        name: string,
        value: nullableString,
        isReadOnly: boolean,
        source: int8,
        isSensitive: boolean,
        synonyms: structs({ name: string, value: nullableString, source: int8 }),
        type: since(3, int8),
        documentation: since(3, nullableString),
      }),
    }),
  }),
});
