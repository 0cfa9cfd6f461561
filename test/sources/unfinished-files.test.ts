import { chmodSync, closeSync, openSync, utimesSync, writeSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, jest, test } from "@jest/globals";
import { WriterDetector } from "../../sources/directory/writer-detector.js";
import { until } from "./driver.js";
import { DirectoryDriver, type DirectoryDriverSettings } from "./directory-driver.js";

const describeOnLinux = process.platform === "linux" ? describe : describe.skip;
afterEach(() => void jest.restoreAllMocks());

const deleting = (settings: DirectoryDriverSettings = {}, options = {}) =>
  new DirectoryDriver({ afterRead: "delete", ...options }, { checkpoint: true, ...settings });
const once = { once: true, batchIntervalMs: 0 };
const warningsOf = (landing: DirectoryDriver) => landing.eventsOf("warning").map(({ message }) => message);
/** 4 KiB that end in the middle of a line. */
const FIRST_BLOCK = `${"1".repeat(4092)}\nhal`;

/** The records of the batches in that time, with long steps between them. */
async function during(landing: DirectoryDriver, seconds: number) {
  const records = await landing.batch();
  for (let step = 0; step < 10; step++) {
    landing.advance(seconds * 100 - 1000);
    records.push(...(await landing.batch()));
  }
  return records;
}

/** Plays sftp-server, whose open files /proc does not show. test/programs has the real one. */
function hiddenWriter() {
  const server = { id: "7", name: "sftp-server", startTicks: 0 };
  const spies = [
    jest.spyOn(WriterDetector.prototype, "of").mockReturnValue("unknown"),
    jest.spyOn(WriterDetector.prototype, "hiddenWritersOf").mockReturnValue([server]),
  ];
  const isRunning = jest.spyOn(WriterDetector.prototype, "isRunning").mockReturnValue(true);
  return () => (spies.forEach((spy) => spy.mockRestore()), isRunning.mockReturnValue(false));
}

/** A file's age is real time, so this one has to pass. */
async function appendLater(landing: DirectoryDriver, name: string, text: string) {
  const thenMs = Date.now() + 300;
  await until(() => Date.now() > thenMs);
  landing.append(name, text);
}

describeOnLinux("afterRead needs proof or quiet", () => {
  test("a file that was moved in goes at its commit", async () => {
    const landing = await deleting({ cut: "csv" }).start();
    landing.deliver("a", "n\n1\n");
    landing.write("b.tmp", "n\n2\n");
    landing.rename("b.tmp", "b");
    await landing.batch();
    expect(landing.names()).toEqual([]);
  });

  test.each([
    ["nothing", () => {}],
    ["chmod", (path: string) => chmodSync(path, 0o640)],
    ["utimes", (path: string) => utimesSync(path, 7, 7)],
  ])("CSV that a script appends to every minute, with %s after each row, stays until it stops", async (_, touch) => {
    const landing = await deleting({ cut: "csv" }).start();
    for (let row = 0; row < 10; row++) {
      landing.append("a", `${row}\n`);
      touch(landing.path("a"));
      landing.deliver("other", "n\n");
      await during(landing, 65);
      expect(landing.names()).toEqual(["a"]);
    }
    await during(landing, 240);
    expect(landing.names()).toEqual([]);
    expect(warningsOf(landing)).toEqual([expect.stringMatching(/not removed .*\/a yet.*in place.*by rename/)]);
  });

  test("lines that were written in place go after 10 quiet seconds, with no warning", async () => {
    const landing = await deleting().start();
    for (let line = 0; line < 3; line++) {
      landing.append("a", `${line}\n`);
      await landing.batches(8);
      expect(landing.names()).toEqual(["a"]);
    }
    await landing.batches(3);
    expect([landing.names(), landing.events]).toEqual([[], []]);
  });

  test("a writer that cannot be seen gets 5 minutes", async () => {
    jest.spyOn(WriterDetector.prototype, "of").mockReturnValue("unknown");
    const landing = await deleting().start();
    landing.write("a", "1\n");
    await during(landing, 290);
    expect([landing.names(), warningsOf(landing)]).toEqual([["a"], [expect.stringContaining("cannot be seen")]]);
    await during(landing, 20);
    expect(landing.names()).toEqual([]);
  });

  test("settle takes the place of those guesses", async () => {
    const landing = await deleting({ cut: "csv" }, { settle: "2s" }).start();
    landing.write("a", FIRST_BLOCK);
    await landing.batches(4);
    expect([landing.names(), landing.events]).toEqual([[], []]);
  });

  test("a stop leaves fresh CSV to the next run if there is a checkpoint, and takes it if there is none", async () => {
    for (const checkpoint of [true, false]) {
      const landing = await deleting({ cut: "csv", checkpoint }).start();
      landing.write("a", "n\n1\n");
      await landing.stop();
      await landing.close();
      expect(landing.names()).toEqual(checkpoint ? ["a"] : []);
    }
  });

  test.each(["csv", "lines"] as const)(
    "a single run takes a copy of %s, and says why it leaves a growing file",
    async (cut) => {
      const landing = deleting({ cut, context: once });
      landing.write("growing", "n\n");
      await appendLater(landing, "growing", "1\n");
      chmodSync(landing.path("growing"), 0o640);
      await appendLater(landing, "copy", "n\n1\n");
      await (await landing.start()).stop();
      await landing.close();
      expect([landing.names(), warningsOf(landing)]).toEqual([["growing"], [expect.stringContaining("/growing yet")]]);
    },
  );
});

describeOnLinux("an upload", () => {
  test.each([{}, { settle: "1s" }])(
    "that stalls under a hidden writer keeps its half line and its file: %j",
    async (options) => {
      const end = hiddenWriter();
      const landing = await deleting({}, options).start();
      landing.write("a", FIRST_BLOCK);
      expect(await during(landing, 3000)).toEqual(["1".repeat(4092)]);
      expect(warningsOf(landing)).toEqual([expect.stringMatching(/end of .*\/a is not read yet.*sftp-server/)]);
      landing.append("a", "f\nlast");
      expect(await during(landing, 50)).toEqual(["half"]);
      end();
      expect([await during(landing, 20), landing.names()]).toEqual([["last"], []]);
    },
  );

  test("that is whole is read and removed in the end, though its session stays", async () => {
    hiddenWriter();
    const landing = await deleting().start();
    landing.write("a", "1\n2");
    landing.write("b.gz", gzipSync("3\n"));
    landing.deliver("c", "4\n");
    expect([(await during(landing, 20)).sort(), landing.names()]).toEqual([
      ["1", "3", "4"],
      ["a", "b.gz"],
    ]);
    expect([await during(landing, 290), landing.names()]).toEqual([["2"], []]);
  });

  test.each(["lines", "csv"] as const)("of %s that broke off can be resumed, also after a restart", async (cut) => {
    const landing = await deleting({ cut }).start();
    const head = "1234567\n".repeat(64_000 - 1);
    landing.write("a", `${head}12345\nha`);
    utimesSync(landing.path("a"), 7, 7);
    const records = await during(landing, 1000);
    expect(warningsOf(landing)).toEqual([expect.stringContaining("Resume the upload")]);
    await landing.restart();
    records.push(...(await during(landing, 1000)));
    landing.append("a", "lf\n");
    records.push(...(await during(landing, 400)));
    expect([records.at(-1)?.trim(), landing.names()]).toEqual(["half", []]);
  });

  test("that broke off at the end of a line is not removed", async () => {
    const landing = await deleting().start();
    landing.write("a", "1234567\n".repeat(512));
    await landing.batch();
    landing.append("a", "1234567\n".repeat(512));
    await during(landing, 3000);
    expect(landing.names()).toEqual(["a"]);
  });

  test("that is never resumed is read after an hour", async () => {
    const landing = await deleting().start();
    landing.write("a", FIRST_BLOCK);
    expect([(await during(landing, 3700)).at(-1), landing.names()]).toEqual(["hal", []]);
  });

  test("that rsync --partial dated to 1970 is reported, and read once when the whole has replaced it", async () => {
    const landing = await deleting().start();
    for (const [name, seconds] of [
      ["a", 0.25],
      ["from-an-archive", 0],
    ] as const) {
      landing.write(".Xy12Zq", `${name} 1\n${name}`);
      utimesSync(landing.path(".Xy12Zq"), 0, seconds);
      landing.rename(".Xy12Zq", name);
    }
    expect(await during(landing, 600)).toEqual(["from-an-archive 1", "from-an-archive"]);
    landing.deliver("a", "a 1\na 2\n");
    expect([await landing.soon(), landing.names()]).toEqual([["a 1", "a 2"], []]);
    expect(landing.events).toEqual([{ kind: "warning", message: expect.stringMatching(/\/a\. .*Run rsync again/) }]);
  });

  test("that rsync --partial moved in with no such date keeps its half line and its file", async () => {
    const landing = await deleting().start();
    landing.deliver("a", `1\n${"x".repeat(32_766)}`);
    expect([await during(landing, 600), landing.names()]).toEqual([["1"], ["a"]]);
  });

  test("whose size is a whole number of blocks is read at once if it was moved in", async () => {
    const landing = await deleting().start();
    landing.deliver("a", FIRST_BLOCK);
    expect([(await landing.batches(5)).flat().at(-1), landing.names()]).toEqual(["hal", []]);
  });
});

describeOnLinux("files that are held open", () => {
  test("are reported after a minute, once and together", async () => {
    const landing = await deleting().start();
    const descriptors = ["a", "b", "c"].map((name) => openSync(landing.path(name), "w"));
    descriptors.forEach((descriptor, index) => writeSync(descriptor, index === 0 ? "1\n" : "1\nhal"));
    await during(landing, 50);
    expect(landing.events).toEqual([]);
    await during(landing, 10_000);
    descriptors.forEach((descriptor) => closeSync(descriptor));
    expect(warningsOf(landing).sort()).toEqual([
      expect.stringMatching(/end of .*\/b and 1 more is not read yet.*open for writing/),
      expect.stringMatching(/not removed .*\/a yet.*open for writing/),
    ]);
  });

  test("one writer is found among many readers", () => {
    const landing = new DirectoryDriver();
    landing.write("a", "1\n");
    const readers = Array.from({ length: 500 }, () => openSync(landing.path("a"), "r"));
    const before = new WriterDetector().of(landing.path("a"));
    const writer = openSync(landing.path("a"), "a");
    const after = new WriterDetector().of(landing.path("a"));
    for (const descriptor of [...readers, writer]) closeSync(descriptor);
    expect([before, after]).toEqual(["none", "open"]);
  });
});
