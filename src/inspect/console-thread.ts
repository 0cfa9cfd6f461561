// The thread that answers one of the console's queries.
import { parentPort, workerData } from "node:worker_threads";
import { sanitizeMessage } from "../monitor/history/sanitize.js";
import type { QueryOutcome, QuerySetup } from "../monitor/server/query-runner.js";
import { errorMessage } from "../support/errors.js";
import { answer } from "./console-queries.js";

const outcome: QueryOutcome = await answer(workerData as QuerySetup).then(
  (view) => ({ view }),
  (error: unknown) => ({ error: sanitizeMessage(errorMessage(error)) }),
);
parentPort!.postMessage(outcome);
