import { once } from "node:events";
import { Worker } from "node:worker_threads";
// As on a driver, so that jest's sandbox has its own copy.
import "../../dist/src/closure/declarations/index.js";
import { pack, unpack } from "../../dist/src/closure/index.js";

export const packed = (...values) => pack(values.map((value) => ({ value, label: "map at job.mjs:12" }))).bytes;

/** A worker thread that runs functions, one at a time. */
export class Remote {
  worker = new Worker(new URL("./worker.mjs", import.meta.url), { execArgv: [] });

  async send(task, records = packed()) {
    this.worker.postMessage({ task, records });
    const [{ bytes, error }] = await once(this.worker, "message");
    if (error) throw Object.assign(new Error(), error);
    return bytes;
  }

  async run(fn, ...args) {
    return unpack(await this.send(packed(fn), packed(...args)))[0];
  }

  close() {
    return this.worker.terminate();
  }
}
