import { absolutePath } from "../storage/index.js";
import { CheckpointView } from "../streaming/checkpoint/view.js";
import type { Receipts } from "../streaming/receipts/reports.js";
import { rewindNoticeOf } from "../streaming/rewind/notice.js";
import type { Warn } from "../support/errors.js";
import { reportBatches } from "./batches.js";
import { reportFiles } from "./files.js";

/** The receipts of a running or a stopped stream. Reading them takes no lock, and changes nothing. */
export function receiptsAt(checkpoint: string): Receipts {
  async function open(warn: Warn | undefined): Promise<CheckpointView> {
    const view = await CheckpointView.open(absolutePath(checkpoint));
    const notice = rewindNoticeOf(view.summary);
    if (notice) warn?.(notice);
    return view;
  }
  return {
    files: async (query = {}) => reportFiles(await open(query.warn), query),
    async *batches(query = {}) {
      yield* reportBatches(await open(query.warn), query);
    },
  };
}
