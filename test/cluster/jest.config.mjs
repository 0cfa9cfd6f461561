import base from "../../jest.config.js";

export default {
  ...base,
  rootDir: "../..",
  testMatch: ["**/*.cluster.ts"],
  globalSetup: "<rootDir>/test/cluster/start.mjs",
  globalTeardown: "<rootDir>/test/cluster/stop.mjs",
  // A test may start several JVMs.
  testTimeout: 400_000,
};
