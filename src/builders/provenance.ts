// Which files and lookups the records of a plan or a query come from.
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import type { Planner } from "../plan/stage.js";
import type { FileRange, Visibility } from "../storage/index.js";
import { currentLoad } from "./lookup-load.js";

let moments = 0;
let isInUse = false;

/** Orders listings, reloads and computations: each call gives a higher number. */
export const nextMoment = (): number => ++moments;

/** False until the process has a reader of files or a lookup. */
export const hasProvenance = (): boolean => isInUse;

/** One reader's paths, and the files that it found there. */
export class FileListing {
  /** `undefined` until they are listed. */
  files: readonly FileRange[] | undefined;
  isVisible: Visibility | undefined;
  listedAt = Infinity;

  constructor(
    readonly origin: Origin,
    readonly paths: readonly string[],
    readonly mayMatchNothing = false,
  ) {
    isInUse = true;
    currentLoad()?.listings.add(this);
  }

  note<Files extends readonly FileRange[]>(files: Files, isVisible?: Visibility): Files {
    this.files = files;
    this.isVisible = isVisible;
    this.listedAt = nextMoment();
    return files;
  }
}

/** A lookup, as the results that were computed from it see it. */
export class Reloadable {
  /** The latest `reloadedAt` of any. */
  static latestReload = 0;
  reloadedAt = 0;

  constructor() {
    isInUse = true;
  }

  noteReload(): void {
    Reloadable.latestReload = this.reloadedAt = nextMoment();
  }
}

export class Provenance {
  /** For each, whether its records come from a copy, such as a cache or a shuffle, and not from the files. */
  readonly listings = new Map<FileListing, boolean>();
  readonly lookups = new Set<Reloadable>();

  add(other: Provenance, isCopy = false): this {
    for (const [listing, wasCopy] of other.listings) {
      this.listings.set(listing, isCopy || wasCopy || this.listings.get(listing) === true);
    }
    for (const lookup of other.lookups) this.lookups.add(lookup);
    return this;
  }

  hasReloadedSince(moment: number): boolean {
    return [...this.lookups].some(({ reloadedAt }) => reloadedAt > moment);
  }
}

const declared = new WeakMap<PlanNode, () => Provenance>();

/** For a node with no parent. */
export function withProvenance(node: PlanNode, provenance: () => Provenance): PlanNode {
  declared.set(node, provenance);
  return node;
}

export function readingFiles(node: PlanNode, listing: FileListing): PlanNode {
  const provenance = new Provenance();
  provenance.listings.set(listing, false);
  return withProvenance(node, () => provenance);
}

export function provenanceOf(root: PlanNode, planner: Planner): Provenance {
  const provenance = new Provenance();
  if (!isInUse) return provenance;
  const [direct, copied] = [new Set([root]), new Set<PlanNode>()];
  for (const nodes of [direct, copied]) {
    for (const named of nodes) {
      // A batch's own shuffles and caches end with it.
      const isCopy = nodes === copied || (!named.scope && planner.stageOf(named) !== undefined);
      const node = planner.resolve(named);
      const own = declared.get(node);
      if (own) provenance.add(own(), isCopy);
      for (const parent of node.parents) (isCopy ? copied : direct).add(parent);
    }
  }
  return provenance;
}
