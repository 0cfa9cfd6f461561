// A redo moves a batch's letters aside. What the user has edited in them goes over to the new letters.
import { joinPath } from "../../storage/index.js";
import { REWOUND } from "../../storage/move-aside.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { heirKeys, isEdited } from "../../task/operators/letter-keys.js";
import type { BatchContext } from "../batch-execution.js";
import { deadLettersPathOf } from "../dead-letters.js";
import { contentOf } from "./letter.js";
import { filesIn, lettersInFolder } from "./letter-files.js";
import { RedriveQueue, requestOf } from "./queue.js";
import { fewOf, type Heir, PresentLetters } from "./rewound.js";

/** The latest come last: a replay of the redo moves its own letters aside too. */
export async function editsMovedAside(context: BatchContext, timeMs: number, rewindId: string): Promise<Heir[]> {
  const { settings, commitLog, emit } = context;
  const first = deadLettersPathOf(joinPath(settings.deadLetters, `${REWOUND}/${rewindId}`), commitLog.streamId, timeMs);
  const edited = new Map<string, Heir>();
  for (let copy = 1, folder = first; filesIn(folder); folder = `${first}.${++copy}`) {
    try {
      for (const found of await lettersInFolder(folder))
        if (found.letter.id && isEdited(found.letter)) edited.set(found.letter.id, found as Heir);
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      emit({ kind: "warning", message: `Batch ${timeMs} keeps no edits to its old letters. ${errorMessage(error)}` });
    }
  }
  return [...edited.values()];
}

/** An edit that has been queued is left to the batch that takes it. */
export async function warnOfLostEdits(context: BatchContext, timeMs: number, edited: readonly Heir[]): Promise<void> {
  const { settings, commitLog, emit } = context;
  const ledger = await new RedriveQueue(settings.checkpoint!).ledger();
  const present = await PresentLetters.in(deadLettersPathOf(settings.deadLetters, commitLog.streamId, timeMs), ledger);
  const lost = edited.filter(({ letter: old }) => {
    const heir = present.heirOf(old);
    const isKept = ({ letter }: Heir): boolean => contentOf(letter) === contentOf(heir!.letter);
    return requestOf(old, ledger) === undefined && !present.having(heirKeys(old)).some(isKept);
  });
  const messages = lost.map(
    ({ letter, path, line }) =>
      `Batch ${timeMs} does not keep the edit in ${path}:${line}, which was never redriven: ${present.orphan(letter).why}.`,
  );
  for (const message of fewOf(messages)) emit({ kind: "warning", message });
}
