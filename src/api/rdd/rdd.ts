import { jsonOutput, textOutput, type OutputFormat, type OutputOptions } from "../../formats/index.js";
import { partitionCountOf } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { stageDirectory } from "../../storage/index.js";
import { savePart, type SaveData } from "../../task/operators/save.js";
import { splitSignal, type ActionOptions } from "../arguments.js";
import { blocksNode } from "../../builders/inputs.js";
import { operatorNode } from "../../builders/narrow.js";
import { Numbers } from "./numbers.js";

/**
 * A partitioned collection that workers compute when an action asks for it. Transformations return a new RDD and run
 * nothing; actions return a promise. The functions that you pass run on the workers, with a copy of their variables.
 */
export class RDD<out T> extends Numbers<T> {
  /** Writes `part-00000` onward and `_SUCCESS`. The directory appears whole or not at all, and must not exist yet. */
  async saveAsTextFile(path: string, options: OutputOptions & ActionOptions = {}): Promise<void> {
    const [signal, rest] = splitSignal("saveAsTextFile", options);
    await this.save(originOf("saveAsTextFile"), path, textOutput("saveAsTextFile", rest), signal);
  }

  /** Like `saveAsTextFile`, with a JSON value on each line. */
  async saveAsJsonFile(path: string, options: OutputOptions & ActionOptions = {}): Promise<void> {
    const [signal, rest] = splitSignal("saveAsJsonFile", options);
    await this.save(originOf("saveAsJsonFile"), path, jsonOutput("saveAsJsonFile", rest), signal);
  }

  /** @internal */
  async save(origin: Origin, path: string, format: OutputFormat, signal?: AbortSignal): Promise<void> {
    // A reader of the directory can always count on a part-00000.
    const records = partitionCountOf(this.node) > 0 ? this.node : blocksNode(origin, () => [[]]);
    const dataFor = (): SaveData => ({ stagingPath: directory.stagingPath, format });
    const submission = this.context.driver.submit(operatorNode(origin, savePart, [records], { dataFor }));
    const directory = await stageDirectory(path);
    try {
      await directory.publish((await submission.records({ signal })) as string[]);
    } catch (error) {
      await directory.abort();
      throw error;
    }
  }
}
