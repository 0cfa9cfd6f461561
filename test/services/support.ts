import { setTimeout as pause } from "node:timers/promises";
import { hostProcess } from "../../src/closure/host.js";

/** Jest gives a test a copy of the environment, and threads have the real one. Gives a function that undoes it. */
export function useEnvironment(variables: Record<string, string>) {
  const before = Object.keys(variables).map((name) => [name, hostProcess.env[name]]);
  for (const env of [process.env, hostProcess.env]) Object.assign(env, variables);
  return () => {
    for (const env of [process.env, hostProcess.env]) {
      for (const [name, value] of before) {
        if (value === undefined) delete env[name];
        else env[name] = value;
      }
    }
  };
}

/** For what a server does in its own time, and tells nobody of. */
export async function eventually(condition: () => unknown) {
  while (!(await condition())) await pause(100);
}

/** A job that counts each key. Its arguments can make it die at a step of the commit protocol. */
export function countingJob({ source, checkpoint, output }) {
  return `
    import { Context, StreamingContext } from "millrace";
    import { AFTER_STEP } from "${new URL("../../dist/src/api/stream/options.js", import.meta.url)}";
    const [fatalStep, survived] = [process.argv[2], Number(process.argv[3])];
    let passed = 0;
    const die = (step) => step === fatalStep && passed++ === survived && process.kill(process.pid, "SIGKILL");
    const sc = new Context();
    const ssc = new StreamingContext(sc, { batchInterval: "1s", checkpoint: "${checkpoint}", [AFTER_STEP]: die });
    ssc.addStreamingListener({ onBatchCompleted: () => console.log("batch") });
    const count = (key, one, state) => (state.update((state.exists() ? state.get() : 0) + one), key + ":" + state.get());
    const counts = ${source}.map((key) => [key, 1]).mapWithState(count);
    ${output};
    await ssc.runOnce();
    await sc.stop();`;
}

/** What that job gives if each key comes so often. */
export const countedLines = (keys: string[], times: number) =>
  keys.flatMap((key) => Array.from({ length: times }, (_, index) => `${key}:${index + 1}`)).sort();

/** Steps of the commit protocol to die at, each after so many batches of that run have passed it. */
export const DEATHS = [
  ["planned", "1"],
  ["written", "0"],
  ["written", "1"],
  ["committed", "0"],
  ["sourcesCommitted", "0"],
];
