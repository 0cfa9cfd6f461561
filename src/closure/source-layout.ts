// Writes a function's tokens at the lines and columns where the user wrote them. A worker then produces accurate stack
// traces for compiled TypeScript without needing a source map.
import { existsSync, readFileSync } from "node:fs";
import type { SourceMap, SourceMapPayload } from "node:module";
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import type { Token } from "acorn";
import { HostModule } from "./host.js";
import { acorn } from "./parsers.js";
import { fileOf, type Script } from "./scripts.js";
import type { FunctionSyntax } from "./syntax.js";

/** Both count from 0. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface SourceLayout {
  readonly file: string;
  /** The line on which `text` starts. */
  readonly line: number;
  readonly text: string;
}

type FilePosition = Position & { readonly file: string };

/** Beyond this the file is minified, and padding to the column would only add bytes. */
const MAX_COLUMN = 200;
/** A line break after one of these changes the meaning. */
const NO_BREAK_AFTER = new Set(["return", "throw", "yield", "break", "continue", "async", "await", "using"]);

const sourceMaps = new WeakMap<Script, SourceMap | undefined>();

function readSourceMap({ file, sourceMapUrl }: Script): SourceMap | undefined {
  if (!sourceMapUrl || !isAbsolute(file)) return undefined;
  try {
    const inline = /^data:[^,]*;base64,(.*)/.exec(sourceMapUrl)?.[1];
    const base = inline ? pathToFileURL(file) : new URL(sourceMapUrl, pathToFileURL(file));
    const json = inline ? Buffer.from(inline, "base64").toString() : readFileSync(base, "utf8");
    const payload = JSON.parse(json) as SourceMapPayload;
    const resolve = (source: string): string =>
      isAbsolute(source) ? source : fileOf(new URL((payload.sourceRoot ?? "") + source, base).href);
    return new HostModule.SourceMap({ ...payload, sources: payload.sources.map(resolve) });
  } catch {
    // Without its map, a stack trace names the compiled line.
    return undefined;
  }
}

function sourceMapOf(script: Script): SourceMap | undefined {
  if (!sourceMaps.has(script)) sourceMaps.set(script, readSourceMap(script));
  return sourceMaps.get(script);
}

function mapped(map: SourceMap, { line, column }: Position): FilePosition | undefined {
  const entry = map.findEntry(line, column);
  if (!("originalLine" in entry) || entry.generatedLine !== line || !entry.originalSource) return undefined;
  return { file: entry.originalSource, line: entry.originalLine, column: entry.originalColumn };
}

/** Where the user wrote what V8 has at a position. */
export function originalPositionOf(script: Script, position: Position): FilePosition {
  const map = sourceMapOf(script);
  return (map && mapped(map, position)) ?? { file: script.file, ...position };
}

/** Where an offset of the text is in its script. A column of the first line is known only if the anchor is on it. */
export function positionOf(syntax: FunctionSyntax, anchorAt: Position, offset: number): Position {
  const [anchor, { line, column }] = [syntax.anchor, offset].map((at) => acorn().getLineInfo(syntax.text, at));
  if (line === anchor.line) return { line: anchorAt.line, column: column + anchorAt.column - anchor.column };
  return { line: anchorAt.line + line - anchor.line, column: line === 1 ? 0 : column };
}

/** What the user wrote from an offset of the text to the end of that line, if the source map has that very place. */
export function originalTextAt(
  syntax: FunctionSyntax,
  script: Script,
  anchorAt: Position,
  offset: number,
): string | undefined {
  const map = sourceMapOf(script);
  const { line, column } = positionOf(syntax, anchorAt, offset);
  const entry = map?.findEntry(line, column);
  if (!entry || !("originalLine" in entry) || entry.generatedLine !== line || entry.generatedColumn !== column)
    return undefined;
  const { originalSource, originalLine, originalColumn } = entry;
  const { sources, sourcesContent } = map!.payload;
  const text =
    sourcesContent?.[sources.indexOf(originalSource)] ??
    (existsSync(originalSource) ? readFileSync(originalSource, "utf8") : "");
  return text.split(/\r\n|[\n\r\u2028\u2029]/)[originalLine]?.slice(originalColumn);
}

/** The original position of each token, given the position of the function's anchor in its script. */
function placesOf(syntax: FunctionSyntax, script: Script, anchorAt: Position): (FilePosition | undefined)[] {
  const map = sourceMapOf(script);
  const anchor = acorn().getLineInfo(syntax.text, syntax.anchor);
  return syntax.tokens.map(({ loc }) => {
    const linesAfterAnchor = loc!.start.line - anchor.line;
    const line = anchorAt.line + linesAfterAnchor;
    const column = loc!.start.column + (linesAfterAnchor === 0 ? anchorAt.column - anchor.column : 0);
    if (!map) return { file: script.file, line, column };
    // The first line's columns are known only from an anchor on that line.
    if (loc!.start.line === 1 && linesAfterAnchor < 0) return undefined;
    return mapped(map, { line, column });
  });
}

const isTemplateText = ({ type }: Token): boolean => type.label === "template" || type.label === "invalidTemplate";

function mayBreakBetween(before: string, after: string): boolean {
  if (after === "++" || after === "--") return before === ";" || before === "{";
  return after !== "=>" && !NO_BREAK_AFTER.has(before);
}

export function layOut(syntax: FunctionSyntax, script: Script, anchorAt: Position): SourceLayout {
  const places = placesOf(syntax, script, anchorAt);
  const first = places.find(Boolean) ?? { file: script.file, ...anchorAt };
  const edits = new Map(syntax.edits.map((edit) => [edit.start, edit]));
  let text = "";
  let [line, column] = [first.line, 0];
  let previous = { end: 0, text: "", isTemplateText: false };
  const write = (fragment: string): void => {
    const lines = fragment.split(/\r\n|[\n\r\u2028\u2029]/);
    text += fragment;
    line += lines.length - 1;
    column = (lines.length > 1 ? 0 : column) + lines.at(-1)!.length;
  };

  for (const [index, token] of syntax.tokens.entries()) {
    if (token.start < previous.end) continue;
    const edit = edits.get(token.start);
    const fragment = edit?.text ?? syntax.text.slice(token.start, token.end);
    if (!previous.isTemplateText && !isTemplateText(token)) {
      const place = places[index]?.file === first.file ? places[index] : undefined;
      const endsStatement = syntax.insertedSemicolons.has(previous.end) && fragment !== "}";
      if (endsStatement) write(";");
      if (place && place.line > line && (endsStatement || mayBreakBetween(previous.text, fragment))) {
        write("\n".repeat(place.line - line));
      }
      const padding = place?.line === line && place.column <= MAX_COLUMN ? place.column - column : 0;
      write(" ".repeat(Math.max(padding, column > 0 && (token.start > previous.end || edit) ? 1 : 0)));
    }
    write(fragment);
    previous = { end: edit?.end ?? token.end, text: fragment, isTemplateText: isTemplateText(token) };
  }
  return { file: first.file, line: first.line, text };
}
