import { once } from "node:events";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, afterEach, beforeAll, expect, jest, test } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { launchChromium } from "../../scripts/chromium.mjs";
import { directoryWith, freePort, start, startProgram } from "../cli/millrace.js";
import { projectRoot, tempDir } from "../support/files.js";

// Limits for a hang, far above what a busy machine needs.
const WAIT_MS = 120_000;
jest.setTimeout(2.5 * WAIT_MS);

const TAG = "<img src=x onerror=alert(1)>";
const root = tempDir();
const landing = join(root, "landing");
const sc = new Context({ appName: "<b>shop</b>", master: "local[2]", ui: { port: 0 }, logLevel: "error" });
let browser;
let page;
let problems;

function deliver(name, text) {
  writeFileSync(join(root, "incoming"), text);
  renameSync(join(root, "incoming"), join(landing, name));
}

async function open(url, options = {}) {
  page = await browser.newPage(options);
  page.setDefaultTimeout(WAIT_MS);
  problems = [];
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("dialog", (dialog) => problems.push(`dialog: ${dialog.message()}`));
  page.on("request", (request) => request.url().startsWith(new URL(url).origin) || problems.push(request.url()));
  await page.goto(url);
}

const fact = (label) => page.locator(".facts > div", { has: page.getByText(label, { exact: true }) }).locator("dd");
const batchLinks = () => page.getByRole("table", { name: "Recent batches" }).getByRole("link");

/** Waits until the page has shown newer data than it does now. */
async function nextUpdate() {
  const before = await fact("Batches").textContent();
  await fact("Batches")
    .filter({ hasNotText: new RegExp(`^${before}$`) })
    .waitFor();
}

beforeAll(async () => {
  mkdirSync(landing);
  const ssc = new StreamingContext(sc, { batchInterval: "500ms", deadLetters: join(root, "dead") });
  ssc
    .jsonFileStream(landing)
    .map(({ item }) => [item, 1])
    .updateStateByKey((counts, total = 0) => total + counts.length)
    .saveAsTextFiles(join(root, "totals"));
  [browser] = await Promise.all([launchChromium(), ssc.start()]);
});
afterEach(() => page?.close());
afterAll(() => Promise.all([browser?.close(), sc.stop()]));

test("watches a live stream, opens a batch and then its stage, and shows a file named like a tag as text", async () => {
  await open(await sc.uiUrl);
  await fact("Records in")
    .filter({ hasText: /^0\s*$/ })
    .waitFor();
  deliver(`${TAG}.jsonl`, '{"item":"flour"}\n{"item":"oats"}\nnot JSON\n{"item":"flour"}\n');

  await fact("Records in")
    .filter({ hasText: /^3\s*$/ })
    .waitFor();
  await page.getByText(`${TAG}.jsonl:3`).waitFor();
  await page.getByText("2 keys").waitFor();
  expect(await page.locator("main img, header b").count()).toBe(0);
  expect(await page.title()).toBe("<b>shop</b> · Millrace");
  await page.locator(".chart canvas").nth(2).waitFor();
  expect(await page.locator(".chart canvas").count()).toBe(3);

  const filtered = page.waitForResponse(/show=records/);
  // By keyboard, since a list holds still under the pointer.
  await page.getByRole("button", { name: "With records" }).press("Enter");
  await filtered;
  await page
    .getByRole("row")
    .filter({ has: page.locator("td:nth-child(3)", { hasText: /^3$/ }) })
    .getByRole("link")
    .press("Enter");
  await page.getByRole("heading", { name: /^Batch / }).waitFor();
  expect(await page.getByRole("table", { name: "Outputs" }).textContent()).toContain("saveAsTextFiles");

  await page
    .getByRole("link", { name: /jsonFileStream → map → updateStateByKey/ })
    .first()
    .click();
  await page.getByRole("img", { name: /^Timeline of/ }).waitFor();
  expect(await page.locator(".stage[aria-current]").textContent()).toMatch(/map console\.browser\.ts:\d+/);
  expect(await fact("Input").textContent()).toContain("3 records");
  expect(problems).toEqual([]);
});

test("updates leave the focus, the scroll and a selection alone", async () => {
  await open(await sc.uiUrl, { viewport: { width: 1000, height: 400 } });
  await batchLinks().first().focus();
  const placeNow = () => page.evaluate(() => [document.activeElement.getAttribute("href"), scrollY > 0]);
  const place = await placeNow();
  await nextUpdate();
  await nextUpdate();
  expect(await placeNow()).toEqual([expect.stringContaining("/batches/"), true]);
  expect(await placeNow()).toEqual(place);

  await fact("Batch interval").selectText();
  await page.getByText("Paused", { exact: true }).waitFor();
  expect(await page.evaluate(() => getSelection().toString().trim())).toBe("500 ms");
  await page.evaluate(() => getSelection().removeAllRanges());
  await nextUpdate();
});

test("every page fits a phone, in the dark too, and an error's text stays text", async () => {
  const failing = sc.parallelize([TAG], 1).map(function explode(text) {
    throw new Error(text);
  });
  await expect(failing.count()).rejects.toThrow(TAG);
  await open(await sc.uiUrl, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  const marks = {
    Streaming: "Recent batches",
    Storage: "Persisted RDDs",
    Workers: "Threads",
    Settings: "Process",
    Jobs: "Recent jobs",
  };
  for (const [name, mark] of Object.entries(marks)) {
    await page.getByRole("navigation", { name: "Pages" }).getByRole("link", { name }).click();
    await page.getByRole("heading", { name: mark }).waitFor();
    expect([name, await overflow()]).toEqual([name, 0]);
  }
  await page.getByRole("button", { name: "With failures" }).press("Enter");
  await page.getByRole("row").filter({ hasText: "Failed" }).getByRole("link").press("Enter");
  expect(await page.locator(".alarm").textContent()).toMatch(/onerror=alert\(1\)>.*explode/s);
  expect([await overflow(), await page.locator("main img").count(), problems]).toEqual([0, 0, []]);
});

test("a graph of five ranks with a fork shows every stage whole, on a laptop and on a phone", async () => {
  const own = new Context({ master: "local", ui: { port: 0 }, logLevel: "error" });
  try {
    const pairs = own
      .range(0, 4, 1, 2)
      .keyBy((n) => n)
      .cache();
    await pairs
      .reduceByKey((a, b) => a + b)
      .join(pairs.groupByKey())
      .sortByKey()
      .count();
    await open(`${await own.uiUrl}/#/jobs/0`);
    await page.getByRole("link", { name: /^Stage 5/ }).waitFor();
    for (const width of [1280, 360]) {
      await page.setViewportSize({ width, height: 700 });
      const overhang = await page.locator(".graph-frame").evaluate((frame) => {
        const rights = [...frame.querySelectorAll(".stage")].map((box) => box.getBoundingClientRect().right);
        return Math.max(...rights) - frame.getBoundingClientRect().right;
      });
      expect(overhang).toBeLessThan(0);
    }
  } finally {
    await own.stop();
  }
});

test("a token comes in by a link or by the form, and the page says when the job has ended", async () => {
  const token = "a+b/c&d=e";
  const own = new Context({ master: "local", ui: { port: 0, token }, logLevel: "error" });
  try {
    await open(await own.uiUrl);
    await page.getByLabel("Token").fill("wrong");
    await page.keyboard.press("Enter");
    await page.getByText("That token was refused.").waitFor();
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
    await page.getByText("No jobs yet").waitFor();
    await page.close();

    await open(`${await own.uiUrl}/#token=${encodeURIComponent(token)}`);
    await page.getByText("No jobs yet").waitFor();
    expect([page.url(), problems]).toEqual([`${await own.uiUrl}/#/`, []]);
  } finally {
    await own.stop();
  }
  await page.getByText("The job has ended").waitFor();
  expect(await page.getByText("No jobs yet").isVisible()).toBe(true);
});

test("a stream with no checkpoint says why it has no receipts", async () => {
  await open(`${await sc.uiUrl}/#/receipts`);
  await page.getByText("This stream has no checkpoint").waitFor();
  expect(problems).toEqual([]);
});

test("finds a file, its batch and a key in the checkpoint, on a phone too, and their text stays text", async () => {
  const folder = directoryWith({
    [`in/${TAG}.jsonl`]: `{"item":"flour"}\nnot JSON\n${JSON.stringify({ item: TAG })}\n`,
    "in/monday & more?.jsonl": '{"item":"flour"}\n',
  });
  const own = new Context({ master: "local", ui: { port: 0 }, logLevel: "error" });
  try {
    const ssc = new StreamingContext(own, { checkpoint: join(folder, "state"), deadLetters: join(folder, "dead") });
    const items = ssc.jsonFileStream(join(folder, "in")).map(({ item }) => [item, 1]);
    items
      .updateStateByKey((ones, old) => ({ total: BigInt(ones.length) + (old?.total ?? 0n) }), { name: "totals" })
      .saveAsTextFiles(join(folder, "totals"));
    items.countByWindow("1h", { name: "hourly" }).foreachRDD(() => {});
    await ssc.runOnce();
    await open(`${await own.uiUrl}/#/receipts`, { viewport: { width: 360, height: 700 } });
    async function rowsOf(name) {
      await page.locator('.answer[aria-busy="false"]').getByRole("table", { name }).waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
      expect(await page.locator("main img").count()).toBe(0);
      return page.locator("tbody tr").allTextContents();
    }
    async function search(label, text, absent) {
      await page.getByRole("searchbox", { name: label }).fill(text);
      await page.keyboard.press("Enter");
      await page.getByText(absent).waitFor({ state: "detached" });
    }

    expect(await rowsOf("Files")).toContainEqual(expect.stringContaining(`${TAG}.jsonlRead21`));
    await search("File name", "monday & more?.jsonl", TAG);
    expect(await rowsOf("Files")).toEqual([expect.stringContaining("monday & more?.jsonlRead1")]);
    await search("File name", "tuesday", "monday");
    await page.getByText("No such file").waitFor();

    await page.getByRole("button", { name: "Batches" }).click();
    expect((await rowsOf("Batches")).join()).toMatch(/Committed.*monday.*totals-/);

    await page.getByRole("button", { name: "State" }).click();
    expect((await rowsOf("State")).sort()).toEqual([`"${TAG}"{ total: 1n }`, '"flour"{ total: 2n }']);
    await search("Key", "flour", TAG);
    expect(await rowsOf("State")).toEqual(['"flour"{ total: 2n }']);
    await page.getByRole("button", { name: "hourly" }).click();
    await page.getByText("The step has no such key").waitFor();
    expect(problems).toEqual([]);
  } finally {
    await own.stop();
  }
});

const DYING_JOB = `
  import { Context, StreamingContext } from ${JSON.stringify(pathToFileURL(join(projectRoot, "dist/src/index.js")))};
  import { existsSync } from "node:fs";
  import { setTimeout } from "node:timers/promises";
  const sc = new Context({ master: "local", ui: { port: 0 } });
  const ssc = new StreamingContext(sc, { batchInterval: "200ms", retryFor: 0 });
  ssc.textFileStream("in").foreachRDD(async () => {
    while (!existsSync("fail")) await setTimeout(20);
    throw new Error(${JSON.stringify(`bad row ${TAG}`)});
  });
  await ssc.start();
  console.log(await sc.uiUrl);
  await ssc.awaitTermination();`;

/** Opens the page of a job whose first batch runs until the file `fail` appears. */
async function openDyingJob() {
  const cwd = directoryWith({ "job.mjs": DYING_JOB });
  const job = startProgram(process.execPath, ["job.mjs"], { cwd });
  await open((await job.printed(/http\S+/))[0]);
  await page.getByText("Running", { exact: true }).waitFor();
  return { ...job, fail: () => writeFileSync(join(cwd, "fail"), "") };
}

const claimsToRun = () => page.getByText(/^(Running|Active|Live)$/).count();

test("the page shows the error of a stream whose process exits at once, even while paused", async () => {
  const job = await openDyingJob();
  await page.getByRole("button", { name: "Pause updates" }).click();
  await page.getByText("Paused", { exact: true }).waitFor();
  job.fail();
  expect((await job.ended).code).toBe(1);
  await page.getByText("The stream has failed.").waitFor();
  await page.getByRole("heading", { name: "Failed" }).waitFor();
  expect(await page.locator(".alarm").textContent()).toContain(`bad row ${TAG}`);
  expect([await claimsToRun(), await page.locator("main img").count()]).toEqual([0, 0]);
});

test("any page shows the error that ends millrace stream", async () => {
  const [cwd, port] = [directoryWith({ "in/.keep": "", "b.csv": "id\n1\n" }), await freePort()];
  const flags = ["--format", "csv", "--query", "SELECT price FROM batch", "--retry-for", "0", "--ui-port", `${port}`];
  const job = start(["stream", "--dir", "in", ...flags], { cwd });
  await once(job.child.stderr, "data");
  await open(`http://127.0.0.1:${port}/#/streaming`);
  await fact("Batches").waitFor();
  await page.getByRole("link", { name: "Workers" }).click();
  renameSync(join(cwd, "b.csv"), join(cwd, "in/b.csv"));
  expect((await job.ended).code).toBe(1);
  await page.getByText("The stream has failed.").waitFor();
  expect(await page.locator(".alarm").textContent()).toMatch(/Stream 0 has failed.*price/s);
});

test("after kill -9 the page says that it has lost contact, and that nothing is running", async () => {
  const job = await openDyingJob();
  job.child.kill("SIGKILL");
  await page.getByRole("heading", { name: "Lost contact" }).waitFor();
  expect([await claimsToRun(), await page.locator(".alarm").count()]).toEqual([0, 0]);
});
