import { type Command, Option } from "commander";
import { checkFile, durationMs, wholeNumber } from "../arguments.js";
import { type DirectoryFeed, feedDirectory } from "../feed/directory.js";
import type { Pace } from "../feed/replay.js";
import { feedSocket, type SocketFeed } from "../feed/socket.js";

function addReplayArguments(command: Command, defaultTimes: number): Command {
  return command
    .argument("<FILE>", "the file to replay")
    .option("--lines <N>", "send N lines at a time, not the whole file", wholeNumber(1))
    .addOption(new Option("--every <TIME>", "the pause between pieces").argParser(durationMs).default(3000, "3s"))
    .option("--times <N>", "go through the file N times; 0 for ever", wholeNumber(0), defaultTimes)
    .hook("preAction", ({ args }) => checkFile("The file to replay", args[0]));
}

/** A signal is the normal way to end a feed, so it counts as success. */
async function untilSignal(feed: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  try {
    await feed(stop.signal);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  }
}

export function addTo(program: Command): void {
  const feed = program.command("feed").description("replay a file into a directory or a socket, to try a stream");

  addReplayArguments(feed.command("dir"), 0)
    .summary("copy a file into a directory, again and again")
    .description("Copies a file into a directory, again and again, and prints each copy's path. A copy appears whole.")
    .argument("<DIRECTORY>", "where the copies land; created if missing")
    .option("--prefix <TEXT>", "how the copies' names start (default: feed-<time in ms>)")
    .option("--keep <N>", "remove this feed's own copies, except the newest N", wholeNumber(1))
    .action((file: string, directory: string, options: Pace & DirectoryFeed) =>
      untilSignal((signal) => feedDirectory(file, directory, options, signal)),
    );

  addReplayArguments(feed.command("socket"), 1)
    .summary("listen on a port, and send a file to whoever connects")
    .description("Listens on a port, prints the address, sends a file to whoever connects, and ends once it is sent.")
    .option("--host <HOST>", "the address to listen on", "127.0.0.1")
    .option("--port <PORT>", "the port to listen on; 0 for any free one", wholeNumber(0, 65535), 9900)
    .action((file: string, options: Pace & SocketFeed) => untilSignal((signal) => feedSocket(file, options, signal)));
}
