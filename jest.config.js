import { availableParallelism } from "node:os";

// A command that a test starts takes no fixed port, and prints no address, unless the test asks for a console.
process.env.MILLRACE_UI = "false";

export default {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  // The tests in there belong to a user's project, which `npm run test:tools` runs.
  testPathIgnorePatterns: ["<rootDir>/test/tools/project/"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023", parser: { syntax: "typescript" } } }] },
  moduleNameMapper: {
    // Workers load compiled files, so tests use the same ones.
    "^(?:\\.\\./)+((?:src|sources|sinks|examples)/.*\\.js)$": "<rootDir>/dist/$1",
  },
  resolver: "<rootDir>/test/support/resolver.cjs",
  testRunner: "<rootDir>/test/support/runner/index.mjs",
  // The default provider writes counters into functions, which then travel to workers.
  coverageProvider: "v8",
  // Jest leaves one core free, which on two cores would run the files one at a time.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  testTimeout: 60_000,
};
