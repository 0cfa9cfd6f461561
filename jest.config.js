import { availableParallelism } from "node:os";

export default {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023", parser: { syntax: "typescript" } } }] },
  moduleNameMapper: {
    // Workers load compiled files, so tests use the same ones.
    "^(?:\\.\\./)+((?:src|sources|sinks|examples)/.*\\.js)$": "<rootDir>/dist/$1",
  },
  resolver: "<rootDir>/test/support/resolver.cjs",
  // The default provider writes counters into functions, which then travel to workers.
  coverageProvider: "v8",
  // Jest leaves one core free, which on two cores would run the files one at a time.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  testTimeout: 60_000,
};
