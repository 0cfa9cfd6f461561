import { join } from "node:path";
import type { Driver } from "../../backends/driver.js";
import { Scratch } from "../../backends/scratch.js";
import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import { packClass, type PackedClass } from "../../task/codec/classes.js";
import { shortClassName } from "../../task/codec/stored-revivers.js";
import { readStoredState, type StoredStateData } from "../../task/operators/stored-state.js";
import { findStoredClass } from "../state/delta-files.js";
import type { StateCopy } from "./copy.js";

export interface StoredStateSettings {
  readonly checkpoint: string;
  readonly step: string | undefined;
  readonly classes: readonly { readonly name: string }[];
  readonly partitionCount: number;
}

const unreachable = new FinalizationRegistry<() => void>((remove) => remove());

/** A folder that goes when the Context stops, or when nothing can read `node` any more. */
function scratchFor(driver: Driver, node: PlanNode): string {
  const scratch = new Scratch();
  const subscription = driver.engine.events.subscribe({});
  subscription.add(() => scratch.remove());
  unreachable.register(node, () => subscription.unsubscribe());
  return scratch.path;
}

/** A plan of a step's entries as pairs. The first job copies the state, so every job reads the same commit. */
export function storedStateNode(origin: Origin, driver: Driver, settings: StoredStateSettings): PlanNode {
  const { checkpoint, step, classes, partitionCount } = settings;
  let copy: StateCopy;
  let copying: Promise<void> | undefined;
  let folder: string | undefined;
  const warnedOf = new Set<string>();

  function classNamed(name: string, _: number, names: readonly string[]): PackedClass | null {
    try {
      const type = classes.find((given) => given.name === name) ?? findStoredClass(name, names);
      if (type) return packClass(type);
    } catch (error) {
      // The package of a value type is not installed here.
      if (name === shortClassName(name)) throw error;
    }
    if (!warnedOf.has(name)) {
      driver.engine.warn(
        `${labelOf(origin)} gives the instances of ${shortClassName(name)} as plain data, since this job does not ` +
          `use that class. To get instances, import it, and list it in the option "classes".`,
      );
    }
    warnedOf.add(name);
    return null;
  }

  const dataFor = (partition: number): StoredStateData => ({
    layout: copy.layout,
    partitions: copy.partitions
      .filter((_, index) => index % partitionCount === partition)
      .map((blocks) => blocks.map((stored) => ({ ...stored, classes: stored.classNames.map(classNamed) }))),
  });
  const node = operatorNode(origin, readStoredState, [], { countPartitions: () => partitionCount, dataFor });

  async function makeCopy(): Promise<void> {
    try {
      const { copyState } = await import("./copy.js");
      copy = await copyState({ checkpoint, step, into: join((folder ??= scratchFor(driver, node)), "state") });
      if (copy.rewindNotice) driver.engine.warn(`${labelOf(origin)} reads ${checkpoint}. ${copy.rewindNotice}`);
    } catch (error) {
      copying = undefined;
      throw error;
    }
  }
  driver.prepareBeforeJobs(node, () => (copying ??= makeCopy()));
  return node;
}
