import { readdirSync, readFileSync } from "node:fs";
import base from "../../jest.config.js";

const TESTS = new URL("../", import.meta.url);
const hasSweeps = (name) =>
  name.endsWith(".test.ts") && readFileSync(new URL(name, TESTS), "utf8").includes('support/sweep.js"');

export default {
  ...base,
  rootDir: "../..",
  // Jest fails a file that has no test for this suite.
  testMatch: readdirSync(TESTS, { recursive: true })
    .filter(hasSweeps)
    .map((name) => `<rootDir>/test/${name}`),
  testEnvironmentOptions: { wantsSweeps: true },
  testTimeout: 180_000,
};
