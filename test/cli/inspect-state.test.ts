import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { useMockS3 } from "../services/s3-mock-support.js";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace, startProgram } from "./millrace.js";

useMockS3();

const START = `
  import { Context, StreamingContext } from ${JSON.stringify(pathToFileURL(join(projectRoot, "dist/src/index.js")))};
  const sc = new Context({ master: "local[2]" });
  class Account {
    #total = 0n;
    add(amount) { this.#total += BigInt(amount); return this; }
    get total() { return this.#total; }
  }
  const update = (_, amount, state) => {
    state.update((state.getOption() ?? new Account()).add(amount));
    return String(state.get().total);
  };
  async function run(checkpoint, options) {
    const ssc = new StreamingContext(sc, { checkpoint });
    const amounts = ssc.textFileStream("in").map((line) => line.split(" "));
    amounts.mapWithState(update, options).foreachRDD(async (rdd) => console.log((await rdd.collect()).sort().join()));
    await ssc.runOnce();
  }`;

const inspect = (checkpoint, ...args) => ["inspect", "state", "--checkpoint", checkpoint, ...args];
const node = (cwd, ...args) => startProgram(process.execPath, args, { cwd }).ended;

test("with no step, it lists the steps", async () => {
  const { stdout, code } = await millrace(inspect(join(projectRoot, "test/streaming/stored/1/state")));
  expect([code, stdout]).toEqual([0, expect.stringMatching(/mapWithState\W+the state of mapWithState\W+\d+/)]);
});

sweep.each(["state", "s3://b/state"])(
  "it prints the state in %s, and another job starts from it",
  async (checkpoint) => {
    const cwd = directoryWith({
      "in/a.txt": "ann 9007199254740993\n\u001b[31mbob 2\n",
      "first.mjs": `${START} await run("${checkpoint}", { name: "totals" });`,
      "second.mjs": `${START} await run("other", { initialState: sc.checkpointState("${checkpoint}", { step: "totals" }) });`,
      "read.mjs": `${START}
      const classes = process.argv[2] ? [Account] : [];
      const [account] = await sc.checkpointState("${checkpoint}", { classes }).lookup("ann");
      console.log(account instanceof Account, account.total ?? account);`,
    });
    expect(await node(cwd, "first.mjs")).toMatchObject({ code: 0 });
    const ask = (...args) => millrace(inspect(checkpoint, "--step", "totals", ...args), { cwd });
    expect((await ask("--key", "ann", "--json")).stdout).toBe(
      '[\n{"key":"ann","value":{"#total":9007199254740993}}\n]\n',
    );
    expect((await ask("--key", "eve", "--json")).stdout).toBe("[]\n");
    expect((await ask()).stdout.trim().split("\n").sort()).toEqual([
      `"\\u001b[31mbob" => Account { '#total': 2n }`,
      `"ann" => Account { '#total': 9007199254740993n }`,
    ]);
    expect(await ask("--step", "total")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Its steps are "totals"'),
    });

    expect(await node(cwd, "second.mjs")).toMatchObject({ stdout: "18014398509481986,4\n", stderr: "" });
    expect(await node(cwd, "read.mjs", "with classes")).toMatchObject({
      stdout: "true 9007199254740993n\n",
      stderr: "",
    });
    expect(await node(cwd, "read.mjs")).toMatchObject({
      stdout: "false { '#total': 9007199254740993n }\n",
      stderr: expect.stringContaining("gives the instances of Account as plain data"),
    });
  },
);
