import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { MillraceError } from "../../../support/errors.js";
import type { Scratch } from "../../scratch.js";
import type { SparkSettings } from "../application.js";
import { Channel } from "../channel.js";
import type { FromBridge, ToBridge } from "../protocol.js";
import { bridgeJar } from "./bridge-jar.js";
import { findInstallation } from "./installation.js";
import { openPrivatePort } from "./private-port.js";
import { checkMasterReachable } from "./reach-master.js";
import { submitArguments } from "./submit-arguments.js";

export interface BridgeListener {
  /** The JVM runs, and is connecting to the cluster. */
  onLaunched(): void;
  onMessage(message: FromBridge, parts: Buffer[]): void;
  onLog(line: string): void;
  onEnd(error: unknown): void;
}

const LINES_IN_ERROR = 6;
const UNHELPFUL_LINE = /^\s*$|^\s+(?:at |\.\.\. )| INFO |^WARNING: Using incubator|^Using Spark's default log4j/;

/** Spark's driver: a JVM beside this process. It ends when its connection closes, so it cannot outlive us. */
export class Bridge {
  private readonly stopping = new AbortController();
  private readonly ended: Promise<void>;
  private child: ChildProcess | undefined;
  private socket: Socket | undefined;
  private channel: Channel<FromBridge, ToBridge> | undefined;
  private isNeeded = true;

  constructor(
    settings: SparkSettings,
    scratch: Scratch,
    private readonly listener: BridgeListener,
  ) {
    this.ended = this.run(settings, scratch).catch((error: unknown) => listener.onEnd(error));
  }

  set keepsProcessAlive(isNeeded: boolean) {
    this.isNeeded = isNeeded;
    const { child, socket } = this;
    for (const handle of [child, socket, child?.stdout as Socket, child?.stderr as Socket]) {
      if (isNeeded || this.stopping.signal.aborted) handle?.ref();
      else handle?.unref();
    }
  }

  send(message: ToBridge, parts?: readonly Uint8Array[]): void {
    if (this.socket?.writable) this.channel!.send(message, parts);
  }

  /** A JVM that has not connected yet finds the port closed, and exits. */
  stop(): Promise<void> {
    this.stopping.abort();
    this.keepsProcessAlive = true;
    this.socket?.destroy();
    return this.ended;
  }

  private async run(settings: SparkSettings, scratch: Scratch): Promise<never> {
    const { signal } = this.stopping;
    const spark = await findInstallation(settings.master, signal);
    await checkMasterReachable(settings.master);
    const args = await submitArguments(settings, await bridgeJar(spark, scratch, signal));
    const { port, secret, close } = await openPrivatePort((socket) => this.accept(socket));
    try {
      signal.throwIfAborted();
      signal.addEventListener("abort", close);
      // Detached, or Ctrl-C would reach the JVM while a stream is still finishing its batch.
      const child = (this.child = spawn(spark.submit, args, { detached: true }));
      this.keepsProcessAlive = this.isNeeded;
      child.stdin.on("error", () => undefined).end(`${port} ${secret}\n`);
      const lastLines = this.followLog(child);
      const [status, killedBy] = (await once(child, "close")) as [number | null, string | null];
      const how = killedBy ? `was killed by ${killedBy}` : `ended with status ${status}`;
      throw new MillraceError(
        [`Spark's driver ${how}. Its whole log shows at log level debug.`, ...lastLines].join("\n"),
      );
    } finally {
      close();
    }
  }

  private accept(socket: Socket): void {
    this.socket = socket;
    this.channel = new Channel(socket, socket, (message, parts) => this.listener.onMessage(message, parts));
    this.keepsProcessAlive = this.isNeeded;
    this.listener.onLaunched();
  }

  private followLog({ stdout, stderr }: ChildProcess): readonly string[] {
    const lastLines: string[] = [];
    for (const input of [stdout!, stderr!]) {
      createInterface({ input }).on("line", (line) => {
        this.listener.onLog(line);
        if (!UNHELPFUL_LINE.test(line) && lastLines.push(line) > LINES_IN_ERROR) lastLines.shift();
      });
    }
    return lastLines;
  }
}
