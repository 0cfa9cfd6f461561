import { blocksNode } from "../builders/inputs.js";
import { operatorNode } from "../builders/narrow.js";
import type { OutputFormat } from "../formats/index.js";
import { partitionCountOf, type PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { stageDirectory } from "../storage/index.js";
import { savePart, type SaveData, type SavedPart } from "../task/operators/save.js";
import type { Driver } from "./driver.js";

export interface SaveSettings {
  readonly origin: Origin;
  readonly path: string;
  readonly format: OutputFormat;
  readonly signal?: AbortSignal | undefined;
  readonly skipEmpty?: boolean | undefined;
}

/** Writes a part for each partition and publishes them together. Says whether it made the directory. */
export async function saveDirectory(driver: Driver, node: PlanNode, settings: SaveSettings): Promise<boolean> {
  const { origin, path, format, signal, skipEmpty } = settings;
  // A reader of the directory can always count on a part-00000.
  const records = partitionCountOf(node) > 0 ? node : blocksNode(origin, () => [[]], { scope: node.scope });
  const dataFor = (): SaveData => ({ stagingPath: directory.stagingPath, format });
  const submission = driver.submit(operatorNode(origin, savePart, [records], { dataFor }));
  const directory = await stageDirectory(path);
  try {
    const parts = (await submission.records({ signal })) as SavedPart[];
    const isWanted = !skipEmpty || parts.some(({ isEmpty }) => !isEmpty);
    await (isWanted ? directory.publish(parts.map(({ name }) => name)) : directory.abort());
    return isWanted;
  } catch (error) {
    await directory.abort();
    throw error;
  }
}
