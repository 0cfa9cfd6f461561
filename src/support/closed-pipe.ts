import { errorCode } from "./errors.js";

/** What a shell shows, without a word, for any program whose reader has left: 128 and the number of SIGPIPE. */
const EXIT_CLOSED_PIPE = 141;

function isClosedPipe(error: unknown): boolean {
  // A parent process may have given us a socket in place of a pipe.
  return ["EPIPE", "ECONNRESET", "ENOTCONN"].includes(errorCode(error) ?? "");
}

/** To a stream this is a crash like any other: the batch that is running is not committed, and runs again. */
function exitIfClosedPipe(error: unknown): void {
  if (!isClosedPipe(error)) throw error;
  process.exit(EXIT_CLOSED_PIPE);
}

/** Ends the process quietly when the reader of its output leaves, as `head` does. */
export function exitOnClosedPipe(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on("error", exitIfClosedPipe);
}

/** Resolves once standard output has taken the text. If its reader has left, the process ends quietly. */
export function writeOutput(text: string): Promise<void> {
  const { stdout } = process;
  return new Promise((resolve, reject) => {
    stdout.write(text, (error) => {
      if (!error) return resolve();
      // The event comes next, and the program's own listeners have it first.
      if (isClosedPipe(error)) stdout.once("error", exitIfClosedPipe);
      reject(error);
    });
    // A test's stand-in for `write` may never call back.
    if (stdout.writableLength === 0) setImmediate(resolve);
  });
}
