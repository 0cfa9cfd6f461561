import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import type { WorkerReadSettings } from "../../definition.js";
import type { TextTableWrite } from "../index.js";

export const workerHooks: WorkerHooks<WorkerReadSettings, TextTableWrite> = {
  rowReader: ({ format }) => ({ format, rowOf: (line: string) => [line] }),
  rowWriter: ({ output }, [{ name }]) => ({ output, recordOf: (row) => row[name] ?? "" }),
};
