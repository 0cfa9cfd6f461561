import { readdirSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../support/files.js";

function filesIn(directory: string, extension: string) {
  const names = readdirSync(join(projectRoot, directory), { recursive: true, encoding: "utf8" });
  return names.filter((name) => name.endsWith(extension)).map((name) => `${directory}/${name}`);
}

export const ALL_PAGES = [
  ...readdirSync(projectRoot).filter((name) => name.endsWith(".md")),
  ...filesIn("docs", ".md"),
];
/** The pages that are written by hand. The examples in docs/api are checked in the doc comments that they come from. */
export const PAGES = ALL_PAGES.filter((page) => !page.startsWith("docs/api/"));
export const SOURCE_FILES = ["src", "sources", "sinks"].flatMap((directory) => filesIn(directory, ".ts"));
