// Matches a job's sources and stateful steps to those in its checkpoint, by name.
import { labelOf } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import type { InputStream } from "../input-stream.js";
import type { SealedGraph } from "../graph.js";
import { LEARNED_COLUMNS, type StateStore } from "../state/state-store.js";
import type { JournalSummary, SourceSummary, StepSummary } from "./journal-records.js";

export interface CheckpointMatches {
  readonly sources: Map<InputStream, SourceSummary>;
  readonly steps: Map<StateStore, StepSummary>;
}

/** An unnamed source, step or output is named after its kind, with a suffix such as `#2` from the second of that kind on. */
export function namesOf<Part>(
  parts: readonly Part[],
  userName: (part: Part) => string | undefined,
  kind: (part: Part) => string,
): string[] {
  const seen = new Map<string, number>();
  const names = parts.map((part) => {
    if (userName(part) !== undefined) return userName(part)!;
    const ordinal = (seen.get(kind(part)) ?? 0) + 1;
    seen.set(kind(part), ordinal);
    return ordinal === 1 ? kind(part) : `${kind(part)} #${ordinal}`;
  });
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new MillraceError(`Two parts of the stream are named "${repeated}". Give each its own name.`);
  return names;
}

/** Throws if the job was edited in a way that would lose state or reread input. `forgotten` names may be missing. */
export function matchCheckpoint(
  directory: string,
  summary: JournalSummary,
  graph: SealedGraph,
  forgotten: readonly string[],
): CheckpointMatches {
  const mismatchError = (reason: string): MillraceError =>
    new MillraceError(`This job cannot resume the checkpoint ${directory}. ${reason} Nothing has been deleted.`);
  const sourceNames = namesOf(
    graph.inputStreams,
    ({ settings }) => settings.name,
    ({ settings }) => settings.identity(),
  );
  const stepNames = namesOf(
    graph.stores,
    ({ settings }) => settings.name,
    ({ origin }) => origin.name,
  );

  const checkNoneMissing = (what: string, stored: readonly { name: string }[], names: readonly string[]): void => {
    const name = stored.find((part) => !names.includes(part.name) && !forgotten.includes(part.name))?.name;
    if (name === undefined) return;
    const quoted = JSON.stringify(name);
    throw mismatchError(
      `The checkpoint has the ${what} ${quoted}, and the job does not. If it is there under another name, give it ` +
        `{ name: ${quoted} }. If it is gone for good, give the StreamingContext { forget: [${quoted}] }.`,
    );
  };
  checkNoneMissing("source", summary.sources, sourceNames);
  const stepsWithRecords = summary.steps.filter(({ shape }) => shape !== LEARNED_COLUMNS);
  checkNoneMissing("step", stepsWithRecords, stepNames);

  const steps = graph.stores.map((store, index): [StateStore, StepSummary] => {
    const { origin, settings } = store;
    const name = stepNames[index];
    const namedAfter = settings.name === undefined ? origin.name : undefined;
    const stored = summary.steps.find((step) => step.name === name);
    if (stored && stored.shape !== settings.shape) {
      throw mismatchError(
        `The step "${name}" holds ${stored.shape}, but ${labelOf(origin)} needs ${settings.shape}. ` +
          `Undo the change, or give the step a new name and the StreamingContext { forget: [${JSON.stringify(name)}] }.`,
      );
    }
    if (
      !stored &&
      namedAfter &&
      summary.steps.some((step) => step.namedAfter === namedAfter && stepNames.includes(step.name))
    ) {
      throw mismatchError(
        `The job has more unnamed ${namedAfter} steps than the checkpoint, so it cannot tell which one is new. ` +
          `Give the new one a { name }.`,
      );
    }
    return [
      store,
      { name, namedAfter, shape: settings.shape, layers: stored?.layers ?? [], meta: stored?.meta ?? null },
    ];
  });
  const sources = graph.inputStreams.map((inputStream, index): [InputStream, SourceSummary] => {
    const name = sourceNames[index];
    return [inputStream, summary.sources.find((source) => source.name === name) ?? { name, committed: [] }];
  });
  return { sources: new Map(sources), steps: new Map(steps) };
}
