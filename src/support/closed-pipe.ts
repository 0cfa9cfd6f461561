import { errorCode } from "./errors.js";

/** The conventional exit status of a program whose pipe was closed by its reader: 128 plus the number of SIGPIPE. */
const EXIT_CLOSED_PIPE = 141;

function isClosedPipe(error: unknown): boolean {
  // A parent process may have given us a socket in place of a pipe.
  return ["EPIPE", "ECONNRESET", "ENOTCONN"].includes(errorCode(error) ?? "");
}

/** A stream treats this exit as a crash: the running batch is not committed, and is replayed on the next start. */
function exitIfClosedPipe(error: unknown): void {
  if (!isClosedPipe(error)) throw error;
  process.exit(EXIT_CLOSED_PIPE);
}

/** Ends the process quietly when the reader of its output closes the pipe, as `head` does. */
export function exitOnClosedPipe(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on("error", exitIfClosedPipe);
}

/** Resolves once standard output has accepted the text. If the pipe is closed, the process ends quietly. */
export function writeOutput(text: string): Promise<void> {
  const { stdout } = process;
  return new Promise((resolve, reject) => {
    stdout.write(text, (error) => {
      if (!error) return resolve();
      // The stream emits "error" next. The program's own listeners were added earlier, so they run first.
      if (isClosedPipe(error)) stdout.once("error", exitIfClosedPipe);
      reject(error);
    });
    // A test's mock of `write` may never call back.
    if (stdout.writableLength === 0) setImmediate(resolve);
  });
}
