export type { ContractTest } from "./contract-test.js";
export { sinkContract, type SinkContractOptions, type SinkFixture } from "./sink-contract.js";
export { sourceContract, type SourceContractOptions, type SourceFixture } from "./source-contract.js";
export { testStream, type TestStream, type TestStreamOptions } from "./test-stream.js";
