import { sizeOf } from "../blocks/block.js";
import type { PackedClass } from "../codec/classes.js";
import { partialReviver } from "../codec/stored-revivers.js";
import { operator, type OperatorRun } from "../operator.js";
import { storedEntries, type RecordLayout, type StoredBlock } from "../state/stored-entries.js";

export interface StoredStateData {
  readonly layout: RecordLayout;
  /** Some partitions of the step. Each block has the job's class for each of its class names, if there is one. */
  readonly partitions: readonly (readonly (StoredBlock & { readonly classes: readonly (PackedClass | null)[] })[])[];
}

export const readStoredState = operator(
  import.meta.url,
  function readStoredState({ data, output, task }: OperatorRun<undefined, StoredStateData>) {
    for (const blocks of data.partitions) {
      task.throwIfCancelled();
      for (const { block } of blocks) task.countInput(sizeOf(block));
      const entries = storedEntries(data.layout, blocks, { reviverOf: ({ classes }) => partialReviver(classes) });
      for (const { key, value } of entries) {
        task.counts.recordsRead++;
        output.add([key, value]);
      }
    }
  },
);
