import { once } from "node:events";
import { describe, test } from "@jest/globals";
import { AFTER_READS, Site } from "./site.js";

interface Mode {
  directives: string[];
  /** How the shell opens the log. `>` does not append, so it leaves a hole in a log that was truncated. */
  redirect?: ">" | ">>";
  path?: string;
}

const compressWith = (program: string, extension: string) => [
  "compress",
  `compresscmd /usr/bin/${program}`,
  `compressext .${extension}`,
  "compressoptions -1",
];

const MODES: Record<string, Mode> = {
  create: { directives: ["create"] },
  compress: { directives: ["create", "compress"] },
  delaycompress: { directives: ["create", "compress", "delaycompress"] },
  dateext: { directives: ["create", "dateext"] },
  "dateext and compress": { directives: ["create", "dateext", "compress"] },
  olddir: { directives: ["create", "olddir old"] },
  "olddir and compress": { directives: ["create", "olddir old", "compress"] },
  copytruncate: { directives: ["copytruncate"] },
  "copytruncate with a hole": { directives: ["copytruncate"], redirect: ">" },
  "copytruncate and compress": { directives: ["copytruncate", "compress"] },
};

/** A program that logs to a file that it holds open, and logrotate on that file. */
class Log {
  private writer: ReturnType<Site["spawn"]>;
  private rotations = 0;
  private readonly path: string;

  constructor(
    private readonly site: Site,
    private readonly mode: Mode,
  ) {
    this.path = mode.path ?? "in/app.log";
    if (mode.directives.includes("olddir old")) site.makeFolder("in/old");
  }

  async open() {
    const before = this.writer;
    // It writes each line by itself, and answers an empty line once all before it are written.
    const script = `exec 3${this.mode.redirect ?? ">>"}${this.path}
      while read -r line; do if [ -n "$line" ]; then echo "$line" >&3; else echo; fi; done`;
    this.writer = this.site.spawn(["sh", "-c", script], "pipe");
    await this.send("");
    before?.child.stdin.end();
    await before?.ended;
  }

  write(count: number) {
    return this.send(this.site.text(count));
  }

  /** Nothing is written meanwhile, since copytruncate itself loses what comes between its copy and its truncation. */
  async rotate() {
    const { site } = this;
    const { directives } = this.mode;
    // A day goes by at each rotation.
    const date = `dateformat -${20260101 + this.rotations++}`;
    site.write("logrotate.conf", [`${site.path(this.path)} {`, "rotate 20", date, ...directives, "}\n"].join("\n"));
    const { code, stderr } = await site.spawn(["logrotate", "-f", "-s", "logrotate.state", "logrotate.conf"]).ended;
    // afterRead may take an old log just as logrotate comes to it.
    const hasLostRace = site.namesIn("done").length > 0 && stderr.includes("No such file");
    if (code !== 0 && !hasLostRace) throw new Error(`logrotate ended with status ${code}:\n${stderr}`);
    if (directives.includes("copytruncate")) return;
    // Until it is told to reopen, a program writes on to the old file.
    if (!directives.includes("compress") || directives.includes("delaycompress")) await this.write(7);
    await this.open();
  }

  async writeAndRotate(count: number) {
    await this.write(count);
    await this.rotate();
  }

  private async send(text: string) {
    this.writer.child.stdin.write(`${text}\n`);
    await once(this.writer.child.stdout, "data");
  }
}

async function rotateThroughADay(site: Site, mode: Mode) {
  const log = new Log(site, mode);
  await log.open();
  await log.write(100);
  await site.start();
  await site.caughtUp();

  // While it runs: with nothing unread, with lines that it may not have read, and with lines that it has not.
  await log.rotate();
  await log.write(150);
  await site.caughtUp();
  await log.writeAndRotate(3000);
  await log.write(10);
  await site.caughtUp();
  await site.whileBusy(() => log.writeAndRotate(120));
  await log.write(200);
  await site.caughtUp();

  // Killed as it reads, and down for three rotations.
  await log.write(500);
  await site.kill();
  for (const count of [40, 900, 5]) await log.writeAndRotate(count);
  await log.write(60);
  await site.start();
  await site.caughtUp();

  // Killed straight after a rotation.
  await log.writeAndRotate(80);
  await site.restart();
  await log.write(30);
  await site.expectEachLineOnce();

  await log.rotate();
  await site.expectSameAfterRewind();
}

describe.each(AFTER_READS)("logrotate, with afterRead %s", (_, afterRead) => {
  // Without a short settle, the test would be over before afterRead took anything.
  const options = { follow: true, afterRead, settle: afterRead === "keep" ? undefined : "200ms" };

  for (const [name, mode] of Object.entries(MODES)) {
    const allNames = name.includes("olddir") ? "**/app.log*" : "app.log*";
    test.concurrent.each(["*.log", allNames])(`${name}, glob %s`, (glob) =>
      Site.run({ ...options, glob }, (site) => rotateThroughADay(site, mode)),
    );
  }

  test.concurrent("a symbolic link whose target rotates", () =>
    Site.run({ ...options, glob: "*.log" }, async (site) => {
      site.makeFolder("pod");
      await site.exec(["ln", "-s", site.path("pod/0.log"), "in/app.log"]);
      await rotateThroughADay(site, { directives: ["create", "compress", "delaycompress"], path: "pod/0.log" });
    }),
  );
});

test.concurrent.each([
  ["zstd", "zst"],
  ["xz", "xz"],
  ["bzip2", "bz2"],
])("logrotate compresses with %s", (program, extension) =>
  Site.run({ follow: true }, (site) =>
    rotateThroughADay(site, { directives: ["create", ...compressWith(program, extension)] }),
  ),
);
