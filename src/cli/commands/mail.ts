import type { Command } from "commander";
import { addAnalytics } from "../mail/analytics.js";
import { addExport } from "../mail/export.js";
import { addImport } from "../mail/import.js";

/** Each adds subcommands of `millrace mail`, from a file of its own in ../mail. */
const SUBCOMMANDS: readonly ((mail: Command) => void)[] = [addImport, addExport, addAnalytics];

export function addTo(program: Command): void {
  const mail = program.command("mail").description("import, export and analyse mail");
  for (const add of SUBCOMMANDS) add(mail);
}
