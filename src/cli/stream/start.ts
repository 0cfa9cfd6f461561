import { Context } from "../../api/context.js";
import type { DStream } from "../../api/stream/dstream.js";
import { sqlStream } from "../../api/stream/sql.js";
import { StreamingContext } from "../../api/stream/streaming-context.js";
import { parseSchema } from "../../sql/schema.js";
import type { Row } from "../../sql/values.js";
import { existsNow } from "../../storage/index.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { readScript } from "../script.js";
import { logFlagHints, withFlagHint } from "./flag-hints.js";
import { DEFAULT_INTERVAL_MS, type StreamFlags } from "./flags.js";
import { inputOf } from "./input.js";
import { addOutput } from "./output.js";

const ORIGIN = { name: "stream", callSite: "the command line" };

function queryOf({ query = "SELECT * FROM batch", queryFile }: StreamFlags): string {
  return queryFile === undefined ? query : readScript("The query file", queryFile);
}

async function streamOf(sc: Context, flags: StreamFlags, query: string): Promise<StreamingContext> {
  const { checkpoint, deadLetters, forget, interval = DEFAULT_INTERVAL_MS, window: lengthMs, slide = lengthMs } = flags;
  const ssc = new StreamingContext(sc, {
    batchInterval: interval,
    checkpoint,
    deadLetters,
    forget,
    keepHistory: flags.keepHistory,
    keepReceipts: flags.keepReceipts,
    retryFor: flags.retryFor,
  });
  ssc.settings = { ...ssc.settings, endsWindows: flags.once };
  const schema = flags.schema === undefined ? undefined : parseSchema(flags.schema);
  const { records, ...input } = inputOf(ssc, ORIGIN, flags, schema);
  const window = lengthMs === undefined ? undefined : (rows: DStream<unknown>) => rows.window(lengthMs, slide);
  addOutput(ORIGIN, sqlStream<Row>(ORIGIN, records, query, { schema, name: "columns" }, { ...input, window }), flags);
  // Open the streams now, so that a syntax error in the query is reported as a usage error.
  for (const stream of ssc.graph.seal().streams) await stream.open?.();
  return ssc;
}

/** `usageError` prints a usage error and ends the command. */
export async function startStream(flags: StreamFlags, usageError: (message: string) => never): Promise<void> {
  const query = queryOf(flags);
  // A long-running stream creates its directory and waits, but with --once a mistyped name would look like success.
  if (flags.once && flags.dir !== undefined && !existsNow(flags.dir))
    usageError(`The directory ${show(flags.dir)} does not exist.`);
  const sc = new Context();
  // They start while DuckDB loads.
  sc.sqlEngine.driver.engine.backend.prestart?.();
  try {
    const ssc = await streamOf(sc, flags, query).catch((error: unknown) => {
      if (error instanceof MillraceError) usageError(error.message);
      throw error;
    });
    logFlagHints(ssc);
    if (flags.once) return await ssc.runOnce();
    await ssc.start();
    await ssc.awaitTermination();
  } catch (error) {
    throw withFlagHint(error);
  } finally {
    await sc.stop();
  }
}
