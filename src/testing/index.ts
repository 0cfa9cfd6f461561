export { testStream, type TestStream, type TestStreamOptions } from "./test-stream.js";
