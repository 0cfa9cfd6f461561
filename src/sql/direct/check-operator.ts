// The operator that checks one partition's splits for DuckDB, on a worker.
import { join } from "node:path";
import { isUtf8Charset } from "../../formats/encoding.js";
import type { Format } from "../../formats/format.js";
import { formatNamed } from "../../formats/registry.js";
import type { Split } from "../../formats/splits.js";
import { openTextFile } from "../../formats/text-file.js";
import { MillraceError } from "../../support/errors.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { bytesOf, withRefiner } from "../../task/operators/read.js";
import { checkSplit } from "./check-split.js";
import { type CopiedFile, Copies } from "./copies.js";
import type { SplitChecker, SplitCheckerFactory } from "./definition.js";
import { Kernel } from "./kernel-host.js";

export interface SplitToCheck extends Split {
  /** Whether DuckDB may open the file itself. */
  readonly mayStayInPlace: boolean;
}

export interface CheckData {
  readonly splits: readonly SplitToCheck[];
  readonly format: Format;
  readonly request: unknown;
  /** For the copies. */
  readonly directory: string;
}

export interface CheckedSplit<Summary = unknown> {
  readonly records: number;
  readonly summary: Summary;
  /** Unless DuckDB is to read the file itself. */
  readonly copies: readonly CopiedFile[] | undefined;
}

type Run = OperatorRun<undefined, CheckData>;

async function checked(
  { task, data }: Run,
  kernel: Kernel,
  checker: SplitChecker<unknown>,
  split: SplitToCheck,
  target: Copies,
): Promise<CheckedSplit | string> {
  // If the split is refused, our reader gives these.
  const warnings = new Set<string>();
  const warn = (message: string): void => void warnings.add(message);
  const file = await openTextFile(split.range, data.format, warn);
  try {
    if (!isUtf8Charset(file.charset)) return "it is not UTF-8";
    const check = await checker(file, split, warn);
    if (!check) return "its layout or its options need Millrace's reader";
    const copies = split.mayStayInPlace && check.allowsInPlace && !file.compression ? undefined : target;
    let bytes = 0;
    const onBytes = (count: number): void => {
      bytes += count;
      task.throwIfCancelled();
      task.progress.advance(0);
    };
    const refusal = await checkSplit(file, { kernel, check, copies, onBytes });
    if (refusal !== undefined) return refusal;
    const { records, summary } = check.finish();
    for (const message of warnings) task.warnings.add(message);
    task.countInput(bytes);
    task.counts.recordsRead += records;
    task.progress.advance(records);
    return { records, summary, copies: copies?.files };
  } finally {
    await file.close();
  }
}

/** Outputs a `CheckedSplit` for each split, or the reason why it needs our reader. */
export const checkSplits = operator(import.meta.url, async function checkSplits(run: Run) {
  const { data, task, output } = run;
  const format = await withRefiner(data.format);
  const splitChecker = (await formatNamed(format.kind).dataFrame.loadChecker!()).splitChecker as SplitCheckerFactory;
  const kernel = Kernel.borrow();
  if (!kernel) return output.addAll(data.splits.map(() => "WebAssembly cannot run here"));
  try {
    const checker = splitChecker(format as never, data.request as never, kernel);
    let count = 0;
    for (const split of task.progress.across(data.splits, bytesOf)) {
      const copies = new Copies(join(data.directory, `${task.task.id}-${count++}`));
      const result = await checked(run, kernel, checker, split, copies).catch((error: unknown) => {
        task.throwIfCancelled();
        if (error instanceof MillraceError) return error.message;
        throw error;
      });
      if (typeof result === "string") copies.remove();
      output.add(result);
    }
  } finally {
    kernel.giveBack();
  }
});
