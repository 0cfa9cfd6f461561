// Jest gives each test file a sandbox, in which it loads all of Millrace anew. That takes seconds, so this runs the files
// of `npm test` and of the sweeps in the worker's own realm, where Node loads Millrace once.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { ModernFakeTimers } from "@jest/fake-timers";
import circusRunner from "jest-circus/runner";
import { TestModules } from "./test-modules.mjs";

const runWithCircus = circusRunner.default;
const SHARES_REALM = /\.(?:test|sweep)\.ts$/;
/** Users run Millrace in jest's sandbox too, so the tests of what differs there ask for it in a comment. */
const WANTS_SANDBOX = /^\/\/ @jest-sandbox\b/m;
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
  if (!SHARES_REALM.test(path) || WANTS_SANDBOX.test(readFileSync(path, "utf8"))) {
    return runWithCircus(globalConfig, config, environment, runtime, path, sendMessage);
  }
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
  try {
    const withoutGlobals = { ...config, injectGlobals: false };
    return await runWithCircus(globalConfig, withoutGlobals, environment, sharedRuntime, path, sendMessage);
  } finally {
    timers.useRealTimers();
    restoreEnvironment(variables);
  }
}
