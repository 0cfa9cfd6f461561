import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { recordText } from "../../formats/index.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { KIB } from "../../support/units.js";
import { operator, type OperatorRun } from "../operator.js";
import { buffer } from "../record-buffer.js";

export interface Command {
  readonly words: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

const WRITE_LENGTH = 64 * KIB;
const MAX_STDERR_TAIL_LENGTH = 2 * KIB;

function* linesOf(records: Iterable<unknown>): Generator<string, void> {
  let text = "";
  for (const record of records) {
    text += `${recordText(record)}\n`;
    if (text.length < WRITE_LENGTH) continue;
    yield text;
    text = "";
  }
  if (text) yield text;
}

export const pipe = operator(import.meta.url, async function pipe(run: OperatorRun<undefined, Command>) {
  const records = await buffer(run.inputs[0], run.task);
  const [program, ...args] = run.data.words;
  const child = spawn(program, args, {
    env: { ...process.env, ...run.data.env },
    signal: run.task.cancellation.signal,
  });
  await once(child, "spawn").catch((error: unknown) => {
    throw new MillraceError(
      `pipe could not start ${show(program)} (${errorCode(error)}). ` +
        `Give the program and each argument as separate strings, and check that it is on the PATH.`,
    );
  });

  const input = Readable.from(linesOf(records.values()));
  const lines = createInterface({ input: child.stdout, crlfDelay: Infinity });
  let stderrTail = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    process.stderr.write(text);
    stderrTail = (stderrTail + text).slice(-MAX_STDERR_TAIL_LENGTH);
  });
  // A program such as `head` may stop reading early. Its exit status says whether that was a failure.
  child.stdin.on("error", () => undefined);
  input.pipe(child.stdin);

  try {
    await new Promise<void>((resolve, reject) => {
      input.on("error", reject);
      child.on("error", reject);
      lines.on("line", (line) => {
        try {
          run.output.add(line);
        } catch (error) {
          lines.removeAllListeners("line");
          reject(error);
        }
      });
      child.on("close", (status, signal) => {
        if (status === 0) return resolve();
        const end = signal ? `was ended by ${signal}` : `exited with status ${status}`;
        reject(new Error(`The command ${show(program)} ${end}. ${stderrTail}`.trim()));
      });
    });
  } finally {
    input.destroy();
    child.kill("SIGKILL");
  }
});
