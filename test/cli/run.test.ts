import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace, start } from "./millrace.js";

const IMPORT = 'import { Context } from "millrace";';
const REQUIRE = 'const { Context } = require("millrace");';
const sumTimes = (factor: string) =>
  `new Context().parallelize([1, 2, 3]).map((n) => n * ${factor}).reduce((a, b) => a + b)`;

const run = (files: Record<string, string>, args: string[]) =>
  millrace(["run", ...args], { cwd: directoryWith(files) });

describe("a job outside any project", () => {
  const typedModule = `${IMPORT} const k: number = 7; console.log(await ${sumTimes("k")});`;
  const typedScript = `${REQUIRE} const k: number = 7; ${sumTimes("k")}.then(console.log);`;
  const module = typedModule.replace(": number", "");
  const script = typedScript.replace(": number", "");

  sweep.allButFirst([
    ["job.mjs", module],
    ["job.js", module],
    ["job.js", script],
    ["job.cjs", script],
    ["job.ts", typedModule],
    ["job.ts", typedScript],
    ["job.mts", typedModule],
    ["job.cts", typedScript],
  ])("runs as %s (%#)", async (name, source) => {
    expect(await run({ [name]: source }, [name])).toMatchObject({ code: 0, stdout: "42\n", stderr: "" });
  });
});

sweep("TypeScript may await and import its helpers in a project as npm init leaves it", async () => {
  const files = {
    "package.json": '{ "type": "commonjs" }',
    "factor.ts": "export enum Factor { Seven = 7 }\nexport const factor = (): number => Factor.Seven;",
    "job.ts": `${IMPORT} import { factor } from "./factor.js"; console.log(await ${sumTimes("factor()")});`,
  };
  expect(await run(files, ["job.ts"])).toMatchObject({ code: 0, stdout: "42\n", stderr: "" });
});

test("a job is the main module, has the arguments after its name, and sets the exit code", async () => {
  const cwd = directoryWith({
    "job.cjs": "console.log(JSON.stringify([require.main === module, process.argv.slice(1)])); process.exitCode = 3;",
  });
  const { code, stdout } = await millrace(["run", "job.cjs", "--master", "x", "--help", "a b"], { cwd });
  expect(JSON.parse(stdout)).toEqual([true, [join(cwd, "job.cjs"), "--master", "x", "--help", "a b"]]);
  expect(code).toBe(3);
});

describe("settings", () => {
  const files = {
    "job.mjs": `${IMPORT} const sc = new Context(JSON.parse(process.argv[2] ?? "{}")); console.log(sc.master, sc.appName);`,
    "spark.conf": "\ufeff# Comment\r\nspark.master   local[3]\r\n\r\nspark.app.name = From a file\r\n",
  };

  sweep.allButFirst([
    ["--properties-file spark.conf job.mjs", "local[3] From a file"],
    ["--conf spark.master=local[4] --properties-file spark.conf job.mjs", "local[4] From a file"],
    ["--master local[5] --conf spark.master=local[4] --conf spark.app.name=a=b job.mjs", "local[5] a=b"],
    ['--master local[5] --name flag job.mjs {"master":"local[6]"}', "local[6] flag"],
  ])("%s gives %s", async (args, settings) => {
    expect(await run(files, args.split(" "))).toMatchObject({ code: 0, stdout: `${settings}\n`, stderr: "" });
  });

  sweep("a key that means nothing here is a warning with its place", async () => {
    const { code, stderr } = await run({ ...files, "spark.conf": "\nspark.executor.cores 4" }, [
      "--properties-file",
      "spark.conf",
      "job.mjs",
    ]);
    expect(code).toBe(0);
    expect(stderr).toContain('warning: The setting "spark.executor.cores" (spark.conf:2) is ignored.');
  });
});

describe("--driver-memory", () => {
  sweep("sizes the driver's heap and leaves the workers' alone", async () => {
    const job = `${IMPORT} import { getHeapStatistics } from "node:v8";
      const limitMib = () => getHeapStatistics().heap_size_limit / 2 ** 20;
      console.log(limitMib(), ...(await new Context().parallelize([0], 1).map(limitMib).collect()));`;
    const limits = async (...flags: string[]) =>
      (await run({ "job.mjs": job }, ["--executor-memory", "256m", ...flags, "job.mjs"])).stdout.split(" ").map(Number);

    const [driver, worker] = await limits("--driver-memory", "1g");
    expect(driver).toBeGreaterThanOrEqual(1024);
    expect(driver).toBeLessThan(1024 + 256);
    expect(worker).toBe((await limits())[1]);
    expect(worker).toBeLessThan(512);
  });

  const startWaitingJob = async () => {
    const job = `let signals = 0;
      process.on("SIGINT", () => signals++ || setTimeout(() => { console.log("signals:", signals); process.exit(5); }, 200));
      setInterval(() => {}, 1000);
      console.log("ready");`;
    const command = start(["run", "--driver-memory", "128m", "job.mjs"], { cwd: directoryWith({ "job.mjs": job }) });
    await command.printed(/ready/);
    return command;
  };

  test("passes Ctrl-C on once, and ends as the job does", async () => {
    const command = await startWaitingJob();
    command.pressControlC();
    expect(await command.ended).toMatchObject({ code: 5, stdout: "ready\nsignals: 1\n" });
  });

  sweep.each(["SIGTERM", "SIGKILL"] as const)("leaves no job behind after %s", async (signal) => {
    const command = await startWaitingJob();
    command.child.kill(signal);
    // The job holds the same pipes, so they close only once it has gone too.
    expect(await command.ended).toMatchObject({ signal });
  });
});

describe("a failure", () => {
  test("to find the job is a sentence", async () => {
    expect(await run({}, ["job.ts"])).toMatchObject({
      code: 1,
      stderr: "error: The job job.ts does not exist. Check the path.\n",
    });
  });

  sweep.each([
    ["job.mjs", `${IMPORT} await new Context().textFile("absent.txt").count();`],
    ["job.cjs", `${REQUIRE} new Context().textFile("absent.txt").count();`],
    ["job.ts", `${IMPORT} await new Context().textFile("absent.txt").count();`],
  ])("that is a mistake in %s is a sentence", async (name, source) => {
    expect(await run({ [name]: source }, [name])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: .*absent\.txt.*\n$/),
    });
  });

  sweep.each(["job.mjs", "job.ts"])("in a function of %s shows the user's line and none of ours", async (name) => {
    const job = `${IMPORT}\nawait new Context().parallelize([1], 1).map((n) => {\n  throw new RangeError("no " + n);\n}).count();`;
    const { code, stderr } = await run({ [name]: job }, [name]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/partition 0.*no 1/s);
    expect(stderr.match(/^\s+at .*/gm)).toEqual([expect.stringContaining(`${name}:3`)]);
  });

  test("on the driver shows the user's line", async () => {
    const { code, stderr } = await run({ "job.cjs": "\nnull.length;" }, ["job.cjs"]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: TypeError: .*\n\s+at .*job\.cjs:2:\d+\)\n$/);
  });

  sweep.allButFirst(["job.mjs", "job.cjs", "job.ts"])("to parse %s shows the place", async (name) => {
    const { code, stderr } = await run({ [name]: "\nconst = 1;" }, [name]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(`${name}:2`) });
  });

  sweep.each(["job.mjs", "job.ts"])("to find an import of %s is a sentence", async (name) => {
    const stderr = expect.stringMatching(/^error: Cannot find module .*absent\.js.*\n$/);
    expect(await run({ [name]: 'import "./absent.js";' }, [name])).toMatchObject({ code: 1, stderr });
  });

  sweep.each(["job.mjs", "job.ts"])("to finish an await in %s has node's exit code", async (name) => {
    expect(await run({ [name]: "await new Promise(() => {});" }, [name])).toMatchObject({ code: 13 });
  });

  sweep("that the job handles itself is left to it", async () => {
    const job = 'process.on("uncaughtException", (error) => console.log(error.message)); throw new Error("mine");';
    expect(await run({ "job.cjs": job }, ["job.cjs"])).toMatchObject({ code: 0, stdout: "mine\n", stderr: "" });
  });
});

sweep("console.log travels although it was a mock during the first job", async () => {
  const job = `import { Context } from "millrace";
    const [sc, { log }] = [new Context({ master: "local[1]" }), console];
    console.log = () => {};
    await sc.parallelize([1]).map((n) => n).collect();
    console.log = log;
    await sc.parallelize(["printed"]).foreach(console.log);
    await sc.stop();`;
  const { stdout } = await millrace(["run", "--no-ui", "job.mjs"], { cwd: directoryWith({ "job.mjs": job }) });
  expect(stdout).toBe("printed\n");
});

sweep.each([
  [[], true],
  [["--no-optimize"], false],
  [["--conf", "spark.millrace.optimize=false"], false],
])("with the flags %j, reading an imported TypeScript function is %s", async (flags, isRewritten) => {
  const files = {
    "a.json": '{"price":2,"note":"é"}\n',
    "net.ts": "export const net = (order: { price: number }): number => order.price * 21;",
    "job.ts": `${IMPORT} import { net } from "./net.js";
      const nets = new Context().jsonFile<{ price: number }>("a.json").map((order) => net(order));
      console.log(await nets.sum(), nets.toDebugString().includes("[reads only price]"));`,
  };
  expect(await run(files, [...flags, "job.ts"])).toMatchObject({ code: 0, stdout: `42 ${isRewritten}\n` });
});
