import { join } from "node:path";
import { Scratch } from "../../backends/scratch.js";
import { jsonText } from "../../formats/record-text.js";
import { formatBytes, formatCount } from "../../monitor/views/format.js";
import { absolutePath } from "../../storage/index.js";
import { CheckpointView } from "../../streaming/checkpoint/view.js";
import { rewindNoticeOf } from "../../streaming/rewind/notice.js";
import { readState } from "../../streaming/stored-state/entries.js";
import { storedSteps } from "../../streaming/stored-state/steps.js";
import { asOneLine, escapeControls } from "../../support/show.js";
import { standInText, type StoredEntry } from "../../task/state/stored-entries.js";
import { printJson, printLines, printTable, warn } from "./print.js";

export interface StateFlags {
  readonly checkpoint: string;
  readonly step?: string;
  readonly key?: string;
  readonly json?: boolean;
}

/** JSON would leave out a key or a value that is `undefined`. */
const entryJson = ({ key = null, value = null, pane }: StoredEntry): string =>
  escapeControls(jsonText({ key, value, pane }));

function entryLine({ key, value, pane }: StoredEntry): string {
  const line = `${asOneLine(jsonText(key))} => ${asOneLine(standInText(value))}`;
  return pane === undefined ? line : `${line}  (pane ${pane})`;
}

async function listSteps(checkpoint: string, json: boolean): Promise<void> {
  const { summary } = await CheckpointView.open(checkpoint);
  warn(rewindNoticeOf(summary));
  const steps = storedSteps(summary);
  if (json) return void (await printJson(steps));
  const rows = steps.map(({ name, holds, entries, bytes }) => [name, holds, formatCount(entries), formatBytes(bytes)]);
  await printTable(["step", "holds", "entries", "size"], rows);
  console.log(steps.length > 0 ? "Add --step NAME to see one." : "No step holds state or windows.");
}

export async function inspectState({ checkpoint: path, step, key, json = false }: StateFlags): Promise<void> {
  const checkpoint = absolutePath(path);
  if (step === undefined && key === undefined) return listSteps(checkpoint, json);
  const scratch = new Scratch();
  try {
    const { entries, rewindNotice } = await readState({ checkpoint, step, into: join(scratch.path, "state") }, key);
    warn(rewindNotice);
    if (json) return void (await printJson(entries, entryJson));
    if ((await printLines(entries, entryLine)) === 0)
      console.log(key === undefined ? "The step is empty." : "The step has no such key.");
  } finally {
    scratch.remove();
  }
}
