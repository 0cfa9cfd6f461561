import type { Command } from "commander";
import { checkFile } from "../arguments.js";
import { startJob } from "../launch/job.js";
import { addLaunchOptions, launch } from "../launch/options.js";

export function addTo(program: Command): void {
  const command = program
    .command("run")
    .summary("run a job")
    .description("Runs a TypeScript or JavaScript job. The options come before JOB, and what follows it is the job's.")
    .argument("<JOB>", "a .ts, .mts, .cts, .js, .mjs or .cjs file")
    .argument("[args...]", "arguments, which the job finds in process.argv")
    .passThroughOptions();
  addLaunchOptions(command).action(async (job: string, args: string[]) => {
    await launch(command, async () => {
      checkFile("The job", job);
      startJob(job, args);
    });
  });
}
