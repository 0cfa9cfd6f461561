import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { COMMAND, directoryWith, millrace, start, startProgram } from "./millrace.js";

const runScript = (input: string, files = {}) =>
  millrace(["shell", "--master", "local[1]"], { input, cwd: directoryWith(files) });

describe("a script on standard input", () => {
  test("has statements of many lines, and functions that use the variables of earlier ones", async () => {
    const script = `
      const stopWords = new Set(["the"]);
      let suffix = "!";
      var { minLength = 2 } = await Promise.resolve({});
      class Shout {
        constructor(word) { this.text = word.toUpperCase() + suffix; }
      }
      const shouts = sc.parallelize(["the", "mill", "a", "race"])
        // Between the links of a chain.

        .filter((word) => isKept(word))
        .map((word) => new Shout(word).text)
      function isKept(word) {
        return !stopWords.has(word) && word.length >= minLength;
      }
      await shouts.collect()
      sc.master`;
    expect(await runScript(script)).toMatchObject({
      code: 0,
      stdout: "[ 'MILL!', 'RACE!' ]\n'local[1]'\n",
      stderr: "",
    });
  });

  sweep("finishes each statement before the next, with or without await", async () => {
    const script = `
      await new Promise((resolve) => setTimeout(resolve, 50)).then(() => console.log("first"))
      sc.parallelize([1, 2, 3]).saveAsTextFile("out")
      for (const name of ["out"]) console.log(await sc.textFile(name).count())
      const pending = Promise.resolve(4)
      typeof pending.then`;
    expect(await runScript(script)).toMatchObject({ code: 0, stdout: "first\n3\n'function'\n" });
  });

  sweep("may declare a name again", async () => {
    const script = "for (var n = 0; n < 1; n++);\nconst n = 1, k = 2\nconst k = n + 2\nlet n\n;[n, k]";
    expect(await runScript(script)).toMatchObject({ code: 0, stdout: "[ undefined, 3 ]\n" });
  });

  sweep("loads, imports and requires files", async () => {
    const files = {
      "my job.js": `import { Context } from "millrace";
        import path, * as all from "node:path";
        import { twice as double } from "./twice.mjs";
        export const names = new Context().parallelize(["a/b"])
          .map((name) => double(path.basename(name)) + all.sep);`,
      "twice.mjs": "export const twice = (text) => text + text;",
      "five.cjs": "module.exports = 5;",
    };
    const script = '.load "my job.js"\nawait names.collect()\nrequire("./five.cjs")\n.exit\nconsole.log("too far")';
    expect(await runScript(script, files)).toMatchObject({ code: 0, stdout: "[ 'bb/' ]\n5\n", stderr: "" });
  });

  sweep.each([
    ["await sc.parallelize([1]).map(() => {\n  throw new Error('boom') }).count()", /boom.*stdin:3/s],
    ["sc.textFile('absent.txt').count()", /absent\.txt/],
    ["undefinedName", /ReferenceError.*stdin:2/s],
    ["await new Promise(() => {})", /nothing is left to settle/],
    [".load absent.js", /absent\.js does not exist/],
  ])("stops with exit code 1 at %s", async (failing, message) => {
    const result = await runScript(`"before"\n${failing}\n"after"`);
    expect(result).toMatchObject({ code: 1, stdout: "'before'\n", stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toContain("dist/src");
  });

  sweep("that is cut short names the line", async () => {
    expect(await runScript("\nsc.parallelize([1,")).toMatchObject({
      code: 1,
      stderr: "error: Unexpected token at stdin:2.\n",
    });
  });

  sweep("is answered while the pipe is still open", async () => {
    const shell = start(["shell"], { input: null });
    shell.child.stdin.write("const k = 6\nk * 7\n");
    await shell.printed(/42/);
    shell.child.stdin.write("k +\n1\n.exit\n");
    expect(await shell.ended).toMatchObject({ code: 0, stdout: "42\n7\n" });
  });
});

// A statement sends the signal itself, so that it comes at just the moment in question.
describe("SIGINT cancels the script when it comes", () => {
  const SIGNAL = 'process.kill(process.pid, "SIGINT")';
  const LONG_WAIT = 'await new Promise((resolve) => setTimeout(resolve, 20_000, "the signal was lost").unref())';

  sweep.allButFirst([
    ["just before a statement starts", `void (await null, ${SIGNAL})`],
    ["as a statement's last act", `void ${SIGNAL}`],
    [
      "while Node takes the listeners off for a statement",
      `void process.on("removeListener", (name) => name === "SIGINT" && !globalThis.sent && (sent = ${SIGNAL}))`,
    ],
    [
      "after a statement has added a listener, as a stream does",
      `void await (process.on("SIGINT", () => {}), setImmediate(() => ${SIGNAL}), ${LONG_WAIT})`,
    ],
  ])("%s", async (_, statements) => {
    const shell = start(["shell"], { input: null });
    shell.child.stdin.write(`${statements}\n${LONG_WAIT}\n.exit\n`);
    expect(await shell.ended).toMatchObject({ code: 1, stdout: "", stderr: "error: Cancelled.\n" });
  });
});

// Node cannot open a pseudo-terminal, but util-linux's `script` can.
const hasScript = /util-linux/.test(spawnSync("script", ["--version"], { encoding: "utf8" }).stdout ?? "");

(hasScript ? describe : describe.skip)("on a terminal", () => {
  async function openShell(cwd = directoryWith({})) {
    const env = { MILLRACE_HISTORY: join(cwd, "history"), TERM: "xterm", NODE: process.execPath, COMMAND };
    const command = 'exec "$NODE" "$COMMAND" shell --master "local[1]"';
    const shell = startProgram("script", ["-qec", command, "/dev/null"], { cwd, env, input: null });
    await shell.printed(/millrace> /);
    async function type(keys: string, answer: RegExp) {
      shell.child.stdin.write(keys);
      await shell.printed(answer);
    }
    return { ...shell, type };
  }

  sweep("completes names, joins lines, outlives errors and keeps its history", async () => {
    const cwd = directoryWith({ "setup.js": "const factor = 1000;" });
    const shell = await openShell(cwd);
    await shell.type(".load se\t", /tup\.js/);
    await shell.type("\r", /millrace> /);
    await shell.type("sc.paral\t", /lelize/);
    await shell.type("([1, 2,\r", /\.\.\. /);
    await shell.type("3])\r  .map((n) => n * factor)\r  .reduce((a, b) => a + b)\r", /6000.*millrace> /s);
    await shell.type("nothing\r", /ReferenceError.*millrace> /s);
    await shell.type("11 * 111\r", /1221.*millrace> /s);
    shell.child.stdin.write("\x04");
    expect(await shell.ended).toMatchObject({ code: 0 });
    expect(readFileSync(join(cwd, "history"), "utf8")).toMatch(/^\.load setup\.js\n.*11 \* 111\n$/s);

    const next = await openShell(cwd);
    await next.type("\x1b[A\r", /1221/);
  });

  sweep("Ctrl-C cancels a job, a loop or a line, and not the shell", async () => {
    const shell = await openShell();
    await shell.type("const kept = 1234\r", /millrace> /);
    const endless = "sc.parallelize([1]).map(() => { for (;;); }).count()";
    await shell.type(`await Promise.all([${endless}, setTimeout(console.log, 0, "job", "begun")])\r`, /job begun/);
    await shell.type("\x03", /Cancelled.*millrace> /s);
    await shell.type(`{ ${endless}.catch(() => {}); for (;;) console.log("loop", "begun"); }\r`, /loop begun/);
    await shell.type("\x03", /Cancelled.*millrace> /s);
    await shell.type("[unfinished,\r", /\.\.\. /);
    await shell.type("\x03", /millrace> /);
    await shell.type("await sc.parallelize([2]).map((n) => n * kept).collect()\r", /2468/);
    shell.child.stdin.write(".exit\r");
    expect(await shell.ended).toMatchObject({ code: 0 });
  });
});
