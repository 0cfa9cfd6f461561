import { type ChildProcess, spawn, type StdioOptions } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "@jest/globals";
import { outputLines, tempDir } from "../support/files.js";

const { user, node, job, cli } = JSON.parse(process.env.PROGRAMS_SETUP);
const PATIENCE_MS = Number(process.env.PROGRAMS_PATIENCE_MS ?? 60_000);
const POLL_MS = 20;

export const AFTER_READS = [
  ["keep", "keep"],
  ["archive", { archive: "done" }],
] as const;

/** A folder of an ordinary user, with that user's programs and a stream that reads `in`. It knows every line made. */
export class Site {
  readonly home = tempDir();
  readonly made: string[] = [];
  private readonly running = new Set<ChildProcess>();
  private readonly linesByBatch = new Map<string, string[]>();
  private stream: ReturnType<Site["spawn"]> | undefined;
  private batchCount = 0;
  private log = "";

  /** Runs a test, and ends whatever it has left running. */
  static async run(options: object, test: (site: Site) => Promise<void>) {
    const site = new Site(options);
    try {
      await test(site);
    } finally {
      for (const child of site.running) process.kill(-child.pid, "SIGKILL");
    }
  }

  private constructor(private readonly options: object) {
    this.own("");
    this.makeFolder("in");
  }

  path(name: string) {
    return join(this.home, name);
  }

  sizeOf(name: string) {
    return statSync(this.path(name), { throwIfNoEntry: false })?.size ?? 0;
  }

  namesIn(folder: string) {
    return existsSync(this.path(folder)) ? readdirSync(this.path(folder)).sort() : [];
  }

  makeFolder(name: string) {
    mkdirSync(this.path(name), { mode: 0o755 });
    this.own(name);
  }

  write(name: string, content: string | Uint8Array) {
    writeFileSync(this.path(name), content, { mode: 0o644 });
    this.own(name);
  }

  /** New lines, of uneven length, which the stream now owes. */
  text(count: number) {
    const first = this.made.length;
    for (let id = first; id < first + count; id++) this.made.push(`line ${id} ${"x".repeat(20 + (id % 17))} end`);
    return `${this.made.slice(first).join("\n")}\n`;
  }

  /** Starts a program in a process group of its own, which `signal` reaches as a whole. */
  spawn([program, ...args]: string[], stdio: StdioOptions = ["pipe", "ignore", "pipe"]) {
    const env = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", HOME: this.home, TMPDIR: this.home, LC_ALL: "C" };
    const child = spawn(program, args, { ...user, cwd: this.home, env, stdio, detached: true });
    if (child.pid !== undefined) this.running.add(child);
    let stderr = "";
    child.stderr?.on("data", (text) => ((stderr += text), (this.log += text)));
    child.on("exit", () => this.running.delete(child));
    const ended = once(child, "close").then(([code]) => ({ code, stderr }));
    return { child, ended, signal: (signal: NodeJS.Signals) => void process.kill(-child.pid, signal) };
  }

  async exec(command: string[]) {
    const { code, stderr } = await this.spawn(command).ended;
    if (code !== 0) throw new Error(`${command.join(" ")} ended with status ${code}:\n${stderr}`);
  }

  async start() {
    this.stream = this.spawnStream({ options: this.options });
    await this.batches(1);
  }

  async kill() {
    this.stream.signal("SIGKILL");
    await this.stream.ended;
    this.stream = undefined;
  }

  async restart() {
    await this.kill();
    await this.start();
  }

  /** Holds the stream still, as a long batch does, so that it sees only the outcome of the action. */
  async whileBusy(action: () => Promise<void>) {
    this.stream.signal("SIGSTOP");
    await action();
    this.stream.signal("SIGCONT");
  }

  /** A batch takes at least 100 ms. */
  async batches(count: number) {
    const target = this.batchCount + count;
    await this.until(`${count} batches`, () => this.batchCount >= target);
  }

  /** Files that other programs write raise no event that a test could rely on, so this polls. */
  async until(what: string, condition: () => boolean) {
    for (const deadline = Date.now() + PATIENCE_MS; !condition(); await sleep(POLL_MS)) {
      const hasDied = this.stream !== undefined && !this.running.has(this.stream.child);
      if (!hasDied && Date.now() < deadline) continue;
      const state = JSON.stringify({ ...this.differences(), files: this.namesIn("in") });
      throw new Error(`${hasDied ? "The stream ended" : "Gave up"} waiting for ${what}: ${state}\n${this.log}`);
    }
  }

  linesRead() {
    for (const name of this.namesIn("out")) {
      if (/^lines-\d+$/.test(name) && !this.linesByBatch.has(name)) {
        this.linesByBatch.set(name, outputLines(this.path(`out/${name}`)));
      }
    }
    return [...this.linesByBatch.values()].flat();
  }

  async caughtUp() {
    await this.until("every line", () => this.linesRead().length >= this.made.length);
  }

  /** Stops the stream, and runs it once more with no settling, which brings out whatever it was holding back. */
  async expectEachLineOnce() {
    await this.caughtUp();
    this.stream.signal("SIGTERM");
    expect(await this.stream.ended).toMatchObject({ code: 0 });
    this.stream = this.spawnStream({ options: { ...this.options, settle: 0 }, once: true });
    expect(await this.stream.ended).toMatchObject({ code: 0 });
    expect(this.differences()).toEqual({ missing: "none", surplus: "none" });
  }

  /** Rewinds the stopped stream to its start. Each batch must be written anew with its lines, and any new ones follow. */
  async expectSameAfterRewind() {
    const before = new Map(this.linesByBatch);
    await this.exec([
      node,
      cli,
      "rewind",
      "--checkpoint",
      "state",
      "--to",
      [...before.keys()][0].slice("lines-".length),
    ]);
    for (const name of before.keys()) rmSync(this.path(`out/${name}`), { recursive: true });
    this.linesByBatch.clear();
    this.stream = this.spawnStream({ options: { ...this.options, settle: 0 }, once: true });
    expect(await this.stream.ended).toMatchObject({ code: 0 });
    this.linesRead();
    expect([...this.linesByBatch].slice(0, before.size)).toEqual([...before]);
    expect(this.differences()).toEqual({ missing: "none", surplus: "none" });
  }

  private differences() {
    const owed = new Set(this.made);
    const surplus = this.linesRead().filter((line) => !owed.delete(line));
    const describe = (lines: string[]) =>
      lines.length === 0 ? "none" : `${lines.length}, from ${lines[0].slice(-60)}`;
    return { missing: describe([...owed]), surplus: describe(surplus) };
  }

  private spawnStream(settings: object) {
    const stream = this.spawn([node, job, JSON.stringify(settings)], ["ignore", "ignore", "pipe", "ipc"]);
    stream.child.on("message", () => this.batchCount++);
    return stream;
  }

  private own(name: string) {
    if (user.uid !== undefined) chownSync(this.path(name), user.uid, user.gid);
  }
}
