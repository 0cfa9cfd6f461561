import { REWOUND } from "../../storage/move-aside.js";
import { listMissing } from "../../streaming/rewind/missing-input.js";
import { showTime, type InputCheck, type OutputFate, type RewindPlan } from "../../streaming/rewind/plan.js";
import { LEARNED_COLUMNS } from "../../streaming/state/state-store.js";

const FATES: Record<OutputFate, string> = {
  undone: "is redone",
  waived: "is waived, and gets the batches again",
  skipped: "is skipped, and keeps what it has",
  unwaived: "cannot be undone",
};

function inputLine({ description, missing }: InputCheck, listsMissing: boolean): string {
  if (!missing) return `${description}: is looked for as each batch is redone`;
  if (missing.length === 0) return `${description}: all found`;
  return `${description}: some is gone${listsMissing ? listMissing(missing).replaceAll("\n", "\n  ") : ""}`;
}

const lettersLine = (batches: number): string =>
  `redriven letters, in ${batches === 1 ? "1 batch" : `${batches} batches`}: each goes in again if its edit still fits a rejected record`;

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : [`${title}:`, ...lines.map((line) => `  ${line}`)];

export function describePlan(plan: RewindPlan): string {
  const { fromMs, untilMs, batchCount, redriveCount, state, inputs, outputs, obstacles } = plan;
  const steps = state.steps.filter(({ shape }) => shape !== LEARNED_COLUMNS);
  return [
    `Batches to redo: ${batchCount}, from ${showTime(fromMs)} to ${showTime(untilMs)}`,
    ...section("Input", [
      ...inputs.map((input) => inputLine(input, obstacles.length === 0)),
      ...(redriveCount > 0 ? [lettersLine(redriveCount)] : []),
    ]),
    ...section(
      `State, as it was before batch ${fromMs}`,
      steps.map(({ name }) => name),
    ),
    ...section(
      "Outputs",
      outputs.map(({ description, fate }) => `${description}: ${FATES[fate]}`),
    ),
  ].join("\n");
}

export const describeRewound = (id: string): string =>
  `Rewound. The next run redoes these batches, and moves the files that they replace to ${REWOUND}/${id} beside them.`;
