// A check compares Millrace with itself or with a limit. It is a module with a `name`, and `run(scale, rounds)`, which
// gives rows of { peer, ratio, target, note }. As for workloads, a check is met if the ratio reaches the target.
import * as capturedTable from "./captured-table.mjs";
import * as checkpointCost from "./checkpoint-cost.mjs";
import * as historyCost from "./history-cost.mjs";
import * as idle from "./idle.mjs";
import * as landingMemory from "./landing-memory.mjs";
import * as moduleSchema from "./module-schema.mjs";
import * as originCost from "./origin-cost.mjs";
import * as receiptsCost from "./receipts-cost.mjs";
import * as scaling from "./scaling.mjs";
import * as socketCost from "./socket-cost.mjs";
import * as steadyBatches from "./steady-batches.mjs";
import * as streamMemory from "./stream-memory.mjs";
import * as workers from "./workers.mjs";

export const CHECKS = [
  scaling,
  streamMemory,
  landingMemory,
  workers,
  checkpointCost,
  originCost,
  socketCost,
  receiptsCost,
  historyCost,
  capturedTable,
  moduleSchema,
  steadyBatches,
  idle,
];
