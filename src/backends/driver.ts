import { checkpointFolder, type CheckpointFolder } from "./checkpoint-folder.js";
import { Engine, type RunOptions, type Submission } from "./engine.js";
import { cancelledError } from "./job-error.js";
import { isKnownEmpty, knownResult, type Resolver } from "./known-results.js";
import { decodeResults } from "./results.js";
import { SparkBackend } from "./spark/backend.js";
import type { ClusterSettings } from "./spark/options.js";
import { ThreadBackend, type ThreadSettings } from "./threads/backend.js";
import { partitionCountOf, type PlanNode } from "../plan/node.js";
import { labelOf } from "../plan/origin.js";
import { BoundedCache } from "../support/bounded-cache.js";
import { MillraceError } from "../support/errors.js";
import { lazy } from "../support/lazy.js";
import type { Block } from "../task/blocks/block.js";
import { saveBlock } from "../task/operators/save.js";
import { blocksNode } from "../builders/inputs.js";
import { operatorNode } from "../builders/narrow.js";
import { Provenance, provenanceOf, withProvenance } from "../builders/provenance.js";

interface Checkpoint {
  readonly onSaved: (saved: PlanNode) => void;
  saving?: Promise<void> | undefined;
}

const MAX_CHECKED_STEPS = 1000;

type Preparation = (signal: AbortSignal | undefined) => Promise<void>;
/** Also keeps what it has prepared in place, until the function that it resolves to is called. */
type Loan = (signal: AbortSignal | undefined) => Promise<(() => void) | void>;

/**
 * Submits a Context's jobs to its engine, after writing what they depend on: RDD checkpoints and the rows of queries.
 */
export class Driver {
  readonly engine: Engine;
  private readonly marked = new WeakMap<PlanNode, Checkpoint>();
  private pendingCheckpointCount = 0;
  private readonly preparations = new WeakMap<PlanNode, Loan>();
  private hasPreparations = false;
  private readonly checkedSteps = new BoundedCache<string, boolean>(MAX_CHECKED_STEPS);
  private readonly folders: CheckpointFolder[] = [];
  private readonly unreachable = new FinalizationRegistry<() => void>((removeFiles) => removeFiles());

  constructor(settings: ThreadSettings & { readonly cluster?: ClusterSettings | undefined }) {
    const { cluster } = settings;
    this.engine = new Engine(
      (planner, emit) =>
        cluster
          ? new SparkBackend({ ...settings, ...cluster }, planner, emit)
          : new ThreadBackend(settings, planner, emit),
      settings.optimize,
    );
  }

  setCheckpointDir(path: string): void {
    this.folders.push(checkpointFolder(path, this.engine.backend.isRemote));
  }

  markForCheckpoint(node: PlanNode, onSaved: Checkpoint["onSaved"]): void {
    if (this.marked.has(node)) return;
    if (this.engine.backend.isRemote && this.folders.length === 0) {
      throw new MillraceError(
        "On a cluster, checkpoint needs a directory that every machine sees. Name one with sc.setCheckpointDir.",
      );
    }
    this.marked.set(node, { onSaved });
    this.pendingCheckpointCount++;
  }

  /** Registers `prepare`, which is awaited before each job that may read `node`. */
  prepareBeforeJobs(node: PlanNode, prepare: Preparation): void {
    this.borrowForJobs(node, prepare);
  }

  /** @internal Like `prepareBeforeJobs`, for data that must not change until the job has ended. */
  borrowForJobs(node: PlanNode, prepare: Loan): void {
    this.preparations.set(node, prepare);
    this.hasPreparations = true;
  }

  submit(root: PlanNode): Submission {
    const preparations = this.preparationsFor(root);
    const known = preparations.length === 0 && this.maySkipJobs(root) ? knownResult(root, this.resolve) : undefined;
    if (known) return this.submitKnown(root, known);
    const submission = this.engine.submit(root);
    if (preparations.length === 0) return submission;
    const prepared =
      <Result>(run: (options?: RunOptions) => Promise<Result>) =>
      async (options?: RunOptions): Promise<Result> => {
        const returns: ((() => void) | void)[] = [];
        try {
          for (const prepare of preparations) {
            const preparing = prepare(options?.signal);
            root.scope?.track(preparing);
            returns.push(await preparing);
          }
          return await run(options);
        } finally {
          for (const giveBack of returns) giveBack?.();
        }
      };
    return { blocks: prepared(submission.blocks), records: prepared(submission.records) };
  }

  /** @internal Whether a plan of a streaming batch is sure to be empty, so that no job need compute it. */
  isEmpty(node: PlanNode): boolean {
    return this.maySkipJobs(node) && isKnownEmpty(node, this.resolve);
  }

  /**
   * @internal For a plan that will not run. It serialises the closures once for each step, so that one that cannot
   * travel stops a stream at its start, and not when the first record comes.
   */
  checkClosures(root: PlanNode): void {
    const { streamingId, step, outputId } = root.scope?.part ?? {};
    const key = [streamingId, step, outputId, labelOf(root.origin)].join();
    this.checkedSteps.obtain(key, () => Boolean(this.engine.submit(root)));
  }

  async stop(): Promise<void> {
    await this.engine.stop();
    for (const folder of this.folders) await folder.remove();
  }

  private maySkipJobs({ scope }: PlanNode): boolean {
    return scope !== undefined && this.engine.optimize && !this.engine.isStopped;
  }

  private readonly resolve: Resolver = (node) =>
    this.preparations.has(node) || this.marked.has(node) ? undefined : this.engine.planner.resolve(node);

  private submitKnown(root: PlanNode, block: Block): Submission {
    this.checkClosures(root);
    const blocks = async ({ signal, partitions }: RunOptions = {}): Promise<Block[]> => {
      if (signal?.aborted) throw cancelledError(root.origin, signal);
      return new Array<Block>(partitions?.length ?? partitionCountOf(root)).fill(block);
    };
    const tracked = (options?: RunOptions): Promise<Block[]> => {
      const result = blocks(options);
      root.scope?.track(result);
      return result;
    };
    return { blocks: tracked, records: async (options) => decodeResults(labelOf(root.origin), await tracked(options)) };
  }

  /** Ordered by node id, so that a node is prepared after its ancestors. */
  private preparationsFor(root: PlanNode): Loan[] {
    if (this.pendingCheckpointCount === 0 && !this.hasPreparations) return [];
    const lineage = new Set([root]);
    for (const node of lineage) for (const parent of node.parents) lineage.add(this.engine.planner.resolve(parent));
    return [...lineage]
      .sort((a, b) => a.id - b.id)
      .flatMap((node) =>
        [this.preparations.get(node) ?? [], this.marked.has(node) ? this.prepareSave(node) : []].flat(),
      );
  }

  private prepareSave(node: PlanNode): Preparation {
    const checkpoint = this.marked.get(node)!;
    const origin = { ...node.origin, name: `checkpoint of ${node.origin.name}` };
    const folder = this.folders.at(-1) ?? this.folders[this.folders.push(checkpointFolder(undefined, false)) - 1];
    const prefix = folder.prefixFor(`rdd${node.id}`);
    const submission = this.engine.submit(operatorNode(origin, saveBlock, [node], { dataFor: () => prefix }));

    const save = async (signal: AbortSignal | undefined): Promise<void> => {
      const blocks = (await submission.records({ signal })) as Block[];
      const provenance = new Provenance().add(provenanceOf(node, this.engine.planner), true);
      if (provenance.lookups.size > 0) {
        this.engine.warn(
          `The ${labelOf(origin)} keeps one version of a lookup for good. To follow reloads, use cache.`,
        );
      }
      const saved = savedNode(node, origin, blocks, provenance);
      this.unreachable.register(saved, fileRemover(folder, prefix));
      this.engine.planner.substitute(node, saved);
      this.marked.delete(node);
      this.pendingCheckpointCount--;
      checkpoint.onSaved(saved);
    };
    return async (signal) => {
      // Wait for a save that another job has started. If that fails or is cancelled, this job saves the RDD itself.
      while (checkpoint.saving) await checkpoint.saving.catch(() => undefined);
      if (!this.marked.has(node)) return;
      await (checkpoint.saving = save(signal).finally(() => (checkpoint.saving = undefined)));
    };
  }
}

// This and `fileRemover` are outside the class so that their closures do not keep the old lineage alive.

function savedNode(
  { partitioning, scope }: PlanNode,
  origin: PlanNode["origin"],
  blocks: readonly Block[],
  provenance: Provenance,
): PlanNode {
  const node = blocksNode(
    origin,
    lazy(() => blocks.map((block) => [block])),
    { partitioning, scope },
  );
  return withProvenance(node, () => provenance);
}

function fileRemover(folder: CheckpointFolder, prefix: string): () => void {
  return () => folder.removeFilesOf(prefix);
}
