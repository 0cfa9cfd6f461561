// Takes docs/images/console.png: runs a stream for a minute and a half, and photographs its console.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Context } from "millrace";
import { launchChromium } from "../chromium.mjs";
import { startOrders } from "./orders.mjs";

const PICTURE = fileURLToPath(new URL("../../docs/images/console.png", import.meta.url));
const RUN_MS = 90_000;

// The console gives paths from the working directory, so the picture has none of this machine's.
const folder = mkdtempSync(join(tmpdir(), "millrace-screenshot-"));
process.chdir(folder);
const browser = await launchChromium();
const sc = new Context({ appName: "orders", master: "local[2]", ui: { port: 0 } });
const stopOrders = await startOrders(sc);
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 1000 }, deviceScaleFactor: 1.25 });
  await sleep(RUN_MS);
  // The network is never idle, since the page holds a request open.
  await page.goto(await sc.uiUrl);
  await page.getByText("Show more").waitFor();
  await page.locator("canvas").nth(2).waitFor();
  await page.screenshot({ path: PICTURE, fullPage: true });
} finally {
  stopOrders();
  await Promise.all([browser.close(), sc.stop()]);
  rmSync(folder, { recursive: true });
}
