import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { Command } from "commander";
import { SUMMARIES } from "../../dist/examples/support/catalog.js";

const CLI = new URL("../../dist/src/cli/", import.meta.url);

const section = (heading, lines) => [heading, ...lines.sort().map((line) => `  ${line}`)].join("\n");

function usageOf(argument) {
  const name = argument.name() + (argument.variadic ? "..." : "");
  return argument.required ? `<${name}>` : `[${name}]`;
}

function describeOption({ flags, mandatory, argChoices }) {
  return flags + (mandatory ? ", required" : "") + (argChoices ? `: ${argChoices.join(" | ")}` : "");
}

function describeCommand(command, parents) {
  const words = [...parents, [command.name(), ...command.aliases()].join("|")];
  const heading = [...words, ...command.registeredArguments.map(usageOf)].join(" ");
  const children = command.commands.flatMap((child) => describeCommand(child, words));
  return [section(heading, command.options.map(describeOption)), ...children];
}

/** An example parses its own arguments as it loads, so only its help can tell. A hidden flag is named there too. */
function describeExample(name) {
  const help = execFileSync(process.execPath, [`dist/examples/${name}.js`, "--help"], { encoding: "utf8" });
  return section(`millrace example ${name}`, help.match(/(?<=^ {2})-\S+(?: \S+)*|(?<=;\s+also\s+)--[\w-]+/gm));
}

/** Every command with its arguments and flags. */
export async function describeCommands() {
  const program = new Command("millrace").enablePositionalOptions();
  const files = readdirSync(new URL("commands", CLI)).filter((name) => name.endsWith(".js"));
  for (const file of files.sort()) (await import(new URL(`commands/${file}`, CLI))).addTo(program);
  const commands = program.commands.flatMap((command) => describeCommand(command, ["millrace"]));
  return `${[...commands, ...Object.keys(SUMMARIES).sort().map(describeExample)].join("\n\n")}\n`;
}
