import type * as inspector from "node:inspector";
import { createRequire } from "node:module";
import { getHeapStatistics } from "node:v8";
import { resourceLimits } from "node:worker_threads";
import { MIB } from "../../support/units.js";
import { OUT_OF_MEMORY_STATUS } from "./protocol.js";

/** A hash table that doubles briefly needs three times its size, so the guard starts at a third of the heap. */
const ATTACH_ABOVE_FRACTION = 1 / 3;
const DETACH_BELOW_FRACTION = 1 / 10;
const CHECK_INTERVAL_MS = 2;

/**
 * Ends this worker, and only this worker, when its heap is full. Node's own limit allows 16 MB more while the thread
 * stops, so one larger allocation, as when a big Map or array grows, aborts the whole process. With a debugger
 * attached, V8 instead raises the limit and pauses, which leaves time to exit. A debugger slows a word count by a
 * seventh, so it is attached only while the heap is fairly full.
 */
export class HeapLimit {
  private readonly limitBytes = resourceLimits.maxOldGenerationSizeMb! * MIB;
  private session: inspector.Session | undefined;
  private checkedAt = 0;

  /** Call it often. */
  check(): void {
    const now = performance.now();
    if (now - this.checkedAt < CHECK_INTERVAL_MS || !process.features.inspector) return;
    this.checkedAt = now;
    const usedFraction = getHeapStatistics().used_heap_size / this.limitBytes;
    if (usedFraction > ATTACH_ABOVE_FRACTION) {
      this.session ??= exitOnPauseForMemory();
    } else if (usedFraction < DETACH_BELOW_FRACTION) {
      this.session?.disconnect();
      this.session = undefined;
    }
  }
}

function exitOnPauseForMemory(): inspector.Session {
  const { Session } = createRequire(import.meta.url)("node:inspector") as typeof inspector;
  const session = new Session();
  session.connect();
  session.on("Debugger.paused", ({ params }) => {
    if (params.reason !== "OOM") return;
    session.post("Debugger.resume");
    process.exit(OUT_OF_MEMORY_STATUS);
  });
  // By default the debugger keeps the text of every script that has been collected.
  session.post("Debugger.enable", { maxScriptsCacheSize: 0 });
  // This skips `debugger` statements, but not the pause for memory.
  session.post("Debugger.setSkipAllPauses", { skip: true });
  return session;
}
