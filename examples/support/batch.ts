import { existsSync } from "node:fs";
import type { Context } from "millrace";
import { type CommonOptions, runExample, type Usage } from "./command.js";

/** An output is never overwritten, so a second run needs another name. */
function unusedOutput(name: string): string {
  let path = `output/${name}`;
  for (let run = 2; existsSync(path); run++) path = `output/${name}-${run}`;
  return path;
}

/** Runs an example that writes one output directory. */
export function runBatchExample<Own extends object = object>(
  usage: Omit<Usage, "output">,
  job: (sc: Context, options: CommonOptions & Own & { readonly outpath: string }) => Promise<void>,
): void {
  const output = `a new directory for the result (default: output/${usage.name}, then -2, -3 and so on)`;
  runExample<CommonOptions & Own>({ ...usage, output }, async (sc, options) => {
    const outpath = options.outpath ?? unusedOutput(usage.name);
    await job(sc, { ...options, outpath });
    if (!options.quiet) console.error(`Wrote ${outpath}`);
  });
}
