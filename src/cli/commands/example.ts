import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { setLaunchDefaults } from "../../api/settings.js";
import { nearName } from "../../support/options.js";
import { LIBRARY_URL } from "../../support/stack.js";
import { startJob } from "../launch/job.js";
import { addLogOptions, applyLogOptionsIn } from "../launch/log-options.js";
import { uiFrom } from "../launch/options.js";

// The examples are ordinary jobs that depend on the library, so they are loaded by path and not imported statically.
const exampleUrl = (name: string): URL => new URL(`examples/${name}.js`, LIBRARY_URL);

async function loadSummaries(): Promise<Record<string, string>> {
  const catalog = (await import(exampleUrl("support/catalog").href)) as { SUMMARIES: Record<string, string> };
  return catalog.SUMMARIES;
}

export function addTo(program: Command): void {
  const command: Command = program
    .command("example")
    .summary("run an example, or list them")
    .description(
      "Runs an example. With no name, lists them. `millrace example NAME --help` gives an example's options.",
    )
    .argument("[NAME]", "the example")
    .argument("[args...]", "its arguments")
    .passThroughOptions();
  addLogOptions(command).action(async (name: string | undefined, args: string[]) => {
    applyLogOptionsIn(args);
    const summaries = await loadSummaries();
    const names = Object.keys(summaries);
    if (name === undefined) {
      const width = Math.max(...names.map(({ length }) => length));
      for (const each of names) console.log(`${each.padEnd(width)}  ${summaries[each]}`);
    } else if (names.includes(name)) {
      // An example parses the console's flags itself, since they come after its name.
      setLaunchDefaults({ ui: uiFrom({ ui: true }) });
      startJob(fileURLToPath(exampleUrl(name)), args);
    } else {
      const near = nearName(name, names);
      const cure = near ? `Did you mean "${near}"?` : `The examples are ${names.join(", ")}.`;
      command.error(`error: There is no example "${name}". ${cure}`);
    }
  });
}
