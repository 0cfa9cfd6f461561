import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import ts from "typescript";
import { projectRoot } from "../support/files.js";

const EXTENSIONS = { js: "mjs", javascript: "mjs", mjs: "mjs", cjs: "cjs", ts: "mts", typescript: "mts", mts: "mts" };
const FENCE = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;
const VALUE_IMPORT = /(?:^import (?!type )[^;]*?from |require\()"(millrace[^"]*)"/gm;

export const PAGES = ["README.md", ...readdirSync(join(projectRoot, "docs")).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith(".md"),
);

/** Importing from "millrace" makes a whole program. So does importing another entry point, if it needs no context. */
function standsAlone(code: string) {
  const specifiers = [...code.matchAll(VALUE_IMPORT)].map(([, specifier]) => specifier);
  return specifiers.includes("millrace") || (specifiers.length > 0 && !/\bs?sc\b/.test(code));
}

export function snippetsOf(page: string, text = readFileSync(join(projectRoot, page), "utf8")) {
  return [...text.matchAll(FENCE)]
    .filter(([, , language]) => language in EXTENSIONS)
    .map(({ 2: language, 3: code, index }) => {
      const line = text.slice(0, index).split("\n").length;
      return { page, line, code, extension: EXTENSIONS[language], standsAlone: standsAlone(code) };
    });
}

const OPTIONS = {
  module: ts.ModuleKind.NodeNext,
  lib: ["lib.es2023.d.ts"],
  types: ["node"],
  typeRoots: [join(projectRoot, "node_modules/@types")],
  strict: true,
  checkJs: true,
  allowJs: true,
};
const diskHost = ts.createCompilerHost(OPTIONS);
const parsed = new Map();

/** What a fragment may use without declaring it: ambient/all.d.ts, and the file there that is named after its page. */
function ambientFilesOf(page: string) {
  const names = ["all", basename(page, ".md")];
  return names.map((name) => join(projectRoot, "test/docs/ambient", `${name}.d.ts`)).filter(existsSync);
}

/** The compiler's complaints, each with its line in the page. */
export function typeErrorsOf({ page, line, code, extension, standsAlone }) {
  // A file within the package can import it by name.
  const path = join(projectRoot, `snippet.${extension}`);
  const getSourceFile = (name: string, version) => {
    if (name === path) return ts.createSourceFile(name, code, version);
    if (!parsed.has(name)) parsed.set(name, diskHost.getSourceFile(name, version));
    return parsed.get(name);
  };
  const roots = [path, ...(standsAlone ? [] : ambientFilesOf(page))];
  const options = { ...OPTIONS, noImplicitAny: extension === "mts" };
  const program = ts.createProgram(roots, options, { ...diskHost, getSourceFile });
  return roots
    .map((root) => program.getSourceFile(root))
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const place =
        file.fileName === path ? `${page}:${line + code.slice(0, start).split("\n").length}` : file.fileName;
      return `${place}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
    });
}
