// Jest gives each test file a sandbox, in which it loads all of Millrace anew. That takes seconds, so this runs the files
// of `npm test` and of the sweeps in the worker's own realm, where Node loads Millrace once.
import { createRequire } from "node:module";
import { join } from "node:path";
import { ModernFakeTimers } from "@jest/fake-timers";
import circusRunner from "jest-circus/runner";
import { keepOneSuite } from "./suites.mjs";
import { TestModules } from "./test-modules.mjs";

const runWithCircus = circusRunner.default;
const CIRCUS_GLOBALS = new Set(["JEST_STATE_SYMBOL", "EVENT_HANDLERS"]);
const require = createRequire(import.meta.url);

/** Circus expects to be loaded anew for each file, into a realm that holds none of its state. */
function requireFreshCircus(path) {
  for (const key of Object.getOwnPropertySymbols(globalThis)) {
    if (CIRCUS_GLOBALS.has(key.description)) delete globalThis[key];
  }
  delete require.cache[path];
  return require(path);
}

/** The part of the `jest` object that works without a sandbox. */
function jestObject(mocker, timers) {
  return {
    fn: (implementation) => mocker.fn(implementation),
    spyOn: (...args) => mocker.spyOn(...args),
    restoreAllMocks: () => mocker.restoreAllMocks(),
    useFakeTimers: (options) => timers.useFakeTimers(options),
    useRealTimers: () => timers.useRealTimers(),
    advanceTimersByTime: (ms) => timers.advanceTimersByTime(ms),
  };
}

function restoreEnvironment(saved) {
  for (const name of Object.keys(process.env)) if (!(name in saved)) delete process.env[name];
  Object.assign(process.env, saved);
}

export default async function runTestFile(globalConfig, config, environment, runtime, path, sendMessage) {
  if (!path.endsWith(".test.ts")) return runWithCircus(globalConfig, config, environment, runtime, path, sendMessage);
  environment.handleTestEvent = ({ name }, { rootDescribeBlock }) => {
    if (name === "run_start") keepOneSuite(rootDescribeBlock, config.testEnvironmentOptions.wantsSweeps === true);
  };
  const timers = new ModernFakeTimers({ global: globalThis, config });
  const jestGlobals = { jest: jestObject(environment.moduleMocker, timers) };
  const modules = new TestModules(config, jestGlobals, runtime.getSourceMaps());
  // Circus loads itself and the test file through these methods.
  const sharedRuntime = Object.assign(Object.create(runtime), {
    requireInternalModule: requireFreshCircus,
    setGlobalsForRuntime: (globals) => Object.assign(jestGlobals, globals),
    unstable_importModule: (file) => modules.import(file),
  });
  const variables = { ...process.env };
  // Every process that a test starts would parse these certificates, though it talks only to loopback.
  delete process.env.NODE_EXTRA_CA_CERTS;
  // From Node 22 on, those processes and their threads then share the code that V8 has compiled.
  process.env.NODE_COMPILE_CACHE ??= join(config.cacheDirectory, "node-compile-cache");
  try {
    const withoutGlobals = { ...config, injectGlobals: false };
    return await runWithCircus(globalConfig, withoutGlobals, environment, sharedRuntime, path, sendMessage);
  } finally {
    timers.useRealTimers();
    restoreEnvironment(variables);
  }
}
