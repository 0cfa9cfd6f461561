// The streams whose query can know each record's file: a directory stream, and a window of one.
import { operatorNode, unionNode } from "../../builders/narrow.js";
import { fileInputOf } from "../../connectors/input-format.js";
import type { BadRecord } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Batch } from "../../streaming/batch.js";
import type { StreamNode } from "../../streaming/graph.js";
import { addTags, type FileTag, MARK, removeTags, tagOf } from "../../task/file-tags.js";
import { placeTags } from "../../task/kept-places.js";

const feeds = new WeakMap<StreamNode, FileFeed>();

export const fileFeedOf = (node: StreamNode): FileFeed | undefined => feeds.get(node);

export const declareFileFeed = (directory: StreamNode): void => void feeds.set(directory, new FileFeed(directory));

export class FileFeed {
  /** Set by a query of this feed. A window then stores tags. */
  isQueried = false;
  /** A window's records, with the tags that its stream leaves out. */
  readonly windows = new WeakMap<Batch, PlanNode>();

  constructor(private readonly directory: StreamNode) {}

  /** The files that a batch reads, or redrives letters of. */
  tagsIn(batch: Batch): FileTag[] {
    const { inputs, intake } = batch.settings;
    const inputStream = this.directory.inputStream!;
    const source = inputs.get(inputStream);
    const ranges = (source && fileInputOf(source)?.ranges) ?? [];
    return [
      ...ranges.map(tagOf),
      ...(intake?.atSources.get(inputStream) ?? []).flatMap((each) => this.tagOf(batch, each) ?? []),
    ];
  }

  /** What `batch.inputOf` gives to a step, with tags. */
  taggedInput(batch: Batch, step: StreamNode): PlanNode {
    const { origin, parents } = step;
    const { intake } = batch.settings;
    const plans =
      parents[0] === this.directory ? this.read(batch, origin) : [this.windows.get(batch) ?? batch.planOf(parents[0])!];
    plans.push(
      ...this.taggedLetters(batch, origin, intake?.atSteps.get(step), (some) => [intake!.planAtStep(step, some)!]),
    );
    return batch.adopt(origin, plans.length === 1 ? plans[0] : unionNode(origin, plans));
  }

  /** The same for a step whose records a window will store, so that their tags need their places. */
  placedInput(batch: Batch, step: StreamNode): PlanNode {
    return operatorNode(step.origin, placeTags, [this.taggedInput(batch, step)], {});
  }

  /** These plans take the place of the source's own in the batch's counts. Its letters are still counted by its own. */
  private read(batch: Batch, origin: Origin): PlanNode[] {
    const inputStream = this.directory.inputStream!;
    const source = batch.settings.inputs.get(inputStream);
    const files = source && fileInputOf(source);
    const watch = files && batch.divide(source, { ranges: files.ranges, checked: new Map() });
    const letters = batch.settings.intake?.atSources.get(inputStream);
    return [
      ...(watch ? [watch(files.planOf(files.ranges, true))] : []),
      ...this.taggedLetters(batch, origin, letters, (some) =>
        inputStream.readLetters(some).map((plan) => batch.ignore(plan)),
      ),
    ];
  }

  private taggedLetters(
    batch: Batch,
    origin: Origin,
    letters: readonly BadRecord[] | undefined,
    plansOf: (letters: BadRecord[]) => PlanNode[],
  ): PlanNode[] {
    const byFile = new Map<string | undefined, BadRecord[]>();
    for (const letter of letters ?? []) {
      if (byFile.has(letter.file)) byFile.get(letter.file)!.push(letter);
      else byFile.set(letter.file, [letter]);
    }
    return [...byFile.values()].flatMap((some) => {
      const tag = this.tagOf(batch, some[0]);
      return plansOf(some).map((plan) => (tag ? operatorNode(origin, addTags, [plan], { dataFor: () => tag }) : plan));
    });
  }

  private tagOf({ settings: { intake } }: Batch, { file }: BadRecord): FileTag | undefined {
    return file === undefined ? undefined : { [MARK]: file, name: intake!.nameOf(this.directory.inputStream!, file) };
  }
}

/** Makes a window of records a feed, if its parent is a directory stream. */
export function keepingFiles(window: StreamNode): StreamNode {
  const { origin, parents } = window;
  if (!feeds.has(parents[0]) || !parents[0].inputStream) return window;
  const store = window.store!;
  const feed = new FileFeed(parents[0]);
  const node: StreamNode = {
    ...window,
    async compute(batch, plans) {
      const isTagged = feed.isQueried && feed.tagsIn(batch).length > 0;
      // It is stored, since the job may no longer have the query when it resumes.
      const taggedMs = isTagged ? batch.timeMs : (store.contents.meta as { taggedMs?: number } | null)?.taggedMs;
      const records = await window.compute(batch, isTagged ? [feed.placedInput(batch, node)] : plans);
      const { deltas, meta } = batch.changes.get(store)!;
      if (taggedMs === undefined || !deltas.some(({ timeMs }) => timeMs <= taggedMs)) return records;
      batch.changes.set(store, { deltas, meta: { ...(meta as object), taggedMs } });
      if (!records) return undefined;
      feed.windows.set(batch, records);
      return operatorNode(origin, removeTags, [records], {});
    },
  };
  feeds.set(node, feed);
  return node;
}
