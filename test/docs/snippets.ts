import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import ts from "typescript";
import { projectRoot } from "../support/files.js";

const EXTENSIONS = { js: "mjs", javascript: "mjs", mjs: "mjs", cjs: "cjs", ts: "mts", typescript: "mts", mts: "mts" };
const FENCE = /^( *)```(\w*)(.*)\n([^]*?)^\1```$/gm;
const VALUE_IMPORT = /(?:^import (?!type )[^;]*?from |require\()"(millrace[^"]*)"/gm;
const DOC_COMMENT = /\/\*\*[^]*?\*\//g;
const EXAMPLE_TAG = /^@example\b[^]*?(?=^@\w|(?![^]))/gm;

const lineAt = (text: string, index: number) => text.slice(0, index).split("\n").length;

/** Importing from "millrace" makes a whole program. So does importing another entry point, if it needs no context. */
function standsAlone(code: string) {
  const specifiers = [...code.matchAll(VALUE_IMPORT)].map(([, specifier]) => specifier);
  return specifiers.includes("millrace") || (specifiers.length > 0 && !/\bs?sc\b/.test(code));
}

export function snippetsOf(page: string, text = readFileSync(join(projectRoot, page), "utf8")) {
  return [...text.matchAll(FENCE)]
    .filter(([, , language]) => language in EXTENSIONS)
    .map(({ 2: language, 3: info, 4: code, index }) => {
      const line = lineAt(text, index);
      // The snippets of a page that have a title are the files of one project, and may import each other.
      const file = /title="([^"]+)"/.exec(info)?.[1];
      return { page, line, code, file, extension: EXTENSIONS[language], standsAlone: !!file || standsAlone(code) };
    });
}

/** The code of each `@example` in a source file. Each is a fragment, so it may use `sc` and `ssc`. */
export function examplesOf(file: string, text = readFileSync(join(projectRoot, file), "utf8")) {
  return [...text.matchAll(DOC_COMMENT)].flatMap(({ 0: comment, index: commentIndex }) => {
    const markdown = comment.slice(0, -"*/".length).replace(/^ *(\/\*)?\* ?/gm, "");
    return [...markdown.matchAll(EXAMPLE_TAG)].flatMap(({ 0: example, index }) => {
      const tagLine = lineAt(text, commentIndex) + lineAt(markdown, index) - 1;
      const snippets = snippetsOf(file, example);
      if (snippets.length === 0) throw new Error(`The @example at ${file}:${tagLine} needs a fenced ts block.`);
      return snippets.map((snippet) => ({ ...snippet, line: tagLine + snippet.line - 1, standsAlone: false }));
    });
  });
}

export const showsResult = ({ code }) => code.includes("// =>");

/** Rewrites each top-level statement `actual; // => expected` into an assertion. The comment may be on the next line. */
export function withAssertions({ page, line, code }) {
  let checked = code;
  const { statements } = ts.createSourceFile("example.ts", code, ts.ScriptTarget.Latest, true);
  for (const statement of statements.filter(ts.isExpressionStatement).reverse()) {
    const [comment, expected] = /^\s*\/\/ =>(.*)/.exec(code.slice(statement.end)) ?? [];
    if (comment === undefined) continue;
    const assertion = `assertResult(${statement.expression.getText()}, ${expected}\n);`;
    checked = checked.slice(0, statement.getStart()) + assertion + checked.slice(statement.end + comment.length);
  }
  if (showsResult({ code: checked })) {
    throw new Error(`The example at ${page}:${line} has a "// =>" that does not follow a top-level expression.`);
  }
  return `import { deepStrictEqual as assertResult } from "node:assert";\n${checked}`;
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
diskHost.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
const resolutions = ts.createModuleResolutionCache(projectRoot, (name) => name, OPTIONS);
diskHost.getModuleResolutionCache = () => resolutions;
diskHost.resolveModuleNameLiterals = (literals, importer, _, options, file) =>
  literals.map((literal) => {
    const mode = ts.getModeForUsageLocation(file, literal, options);
    return ts.resolveModuleName(literal.text, importer, OPTIONS, diskHost, resolutions, undefined, mode);
  });
const parsed = new Map();

/** What a fragment may use without declaring it: ambient/all.d.ts, and the file there that is named after its page. */
function ambientFilesOf(page: string) {
  const names = ["all", basename(page, ".md")];
  return names.map((name) => join(projectRoot, "test/docs/ambient", `${name}.d.ts`)).filter(existsSync);
}

/** Checks snippets that have the same settings in one program, and returns each one's errors. */
function checkTogether(snippets, { ambientFiles, noImplicitAny }) {
  // A file within the package can import it by name.
  const byPath = new Map(
    snippets.map((each, index) => [join(projectRoot, each.file ?? `snippet-${index}.${each.extension}`), each]),
  );
  const getSourceFile = (name: string, version) => {
    if (byPath.has(name)) return ts.createSourceFile(name, byPath.get(name).code, version);
    if (!parsed.has(name)) parsed.set(name, diskHost.getSourceFile(name, version));
    return parsed.get(name);
  };
  const roots = [...byPath.keys(), ...ambientFiles];
  const resolveModuleNameLiterals = (literals, ...rest) =>
    diskHost.resolveModuleNameLiterals(literals, ...rest).map((resolution, index) => {
      const resolvedFileName = join(projectRoot, literals[index].text.replace(/\.mjs$/, ".mts"));
      return byPath.has(resolvedFileName) ? { resolvedModule: { resolvedFileName, extension: ".mts" } } : resolution;
    });
  const host = { ...diskHost, getSourceFile, resolveModuleNameLiterals };
  const program = ts.createProgram(roots, { ...OPTIONS, noImplicitAny }, host);
  const errorsIn = (path: string, placeOf: (start: number) => string) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start, messageText }) => `${placeOf(start)}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`,
    );
  };
  const ambientErrors = ambientFiles.flatMap((path) => errorsIn(path, () => path));
  return [...byPath].map(([path, snippet]) => {
    const placeOf = (start: number) => `${snippet.page}:${snippet.line + lineAt(snippet.code, start)}`;
    return [snippet, [...errorsIn(path, placeOf), ...ambientErrors]];
  });
}

/**
 * Maps each snippet to the compiler's errors, with their lines in the page. Ambient names are global to a program, so
 * there is one program for each set of them, and not one for each snippet.
 */
export function typeErrorsOf(snippets) {
  const groups = new Map();
  for (const snippet of snippets) {
    const ambientFiles = snippet.standsAlone ? [] : ambientFilesOf(snippet.page);
    const key = JSON.stringify({ ambientFiles, noImplicitAny: snippet.extension === "mts" });
    groups.set(key, [...(groups.get(key) ?? []), snippet]);
  }
  return new Map([...groups].flatMap(([key, group]) => checkTogether(group, JSON.parse(key))));
}
