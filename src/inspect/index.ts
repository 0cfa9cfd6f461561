import { absolutePath } from "../storage/index.js";
import { CheckpointView } from "../streaming/checkpoint/view.js";
import type { Receipts } from "../streaming/receipts/reports.js";
import { reportBatches } from "./batches.js";
import { reportFiles } from "./files.js";

/** The receipts of a running or a stopped stream. Reading them takes no lock, and changes nothing. */
export function receiptsAt(checkpoint: string): Receipts {
  const open = (): Promise<CheckpointView> => CheckpointView.open(absolutePath(checkpoint));
  return {
    files: async (query = {}) => reportFiles(await open(), query),
    async *batches(query = {}) {
      yield* reportBatches(await open(), query);
    },
  };
}
