import type { StreamingContext } from "millrace";
import type { Feeder } from "./feeder.js";

/** Runs a stream for some seconds, or with 0 until it is stopped. The feed ends first, so that all of it is processed. */
export async function runStream(ssc: StreamingContext, seconds: number, feeder: Feeder | undefined): Promise<void> {
  try {
    await ssc.start();
    await ssc.awaitTermination(seconds === 0 ? undefined : `${seconds}s`);
  } finally {
    await feeder?.stop();
    await ssc.stop();
  }
}
