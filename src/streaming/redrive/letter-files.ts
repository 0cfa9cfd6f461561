// Reads dead letters from their files, which the user may have edited with any tool.
import { basename } from "node:path";
import { textFormat } from "../../formats/index.js";
import { countLineEnds } from "../../formats/parser.js";
import { openTextFile } from "../../formats/text-file.js";
import { type FileRange, storageFor } from "../../storage/index.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import type { Letter } from "./letter.js";

export interface FoundLetter {
  readonly letter: Letter;
  readonly path: string;
  /** The line of `path` on which it begins. */
  readonly line: number;
}

/** What editors, `sed -i` and `patch` leave beside a file. */
const BACKUP = /~$|^#.*#$|\.(bak|orig|old|save|sw[a-p]|tmp|rej)$|^part-\d+-e$/i;
const TEXT_FIELDS = ["id", "origin", "reason", "file", "sender", "step", "source", "input", "header"] as const;

export const isBackup = ({ path }: FileRange): boolean => BACKUP.test(basename(path));

export const filesIn = (path: string): FileRange[] | undefined => storageFor(path).list(path);

/** A folder that does not exist has none. */
export async function lettersInFolder(path: string): Promise<FoundLetter[]> {
  const found: FoundLetter[][] = [];
  for (const file of filesIn(path) ?? []) if (!isBackup(file)) found.push(await readLetters(file));
  return found.flat();
}

/** Takes JSON lines, pretty-printed objects one after another, and arrays of them. Throws for anything else. */
export async function readLetters(range: FileRange): Promise<FoundLetter[]> {
  const { path } = range;
  const file = await openTextFile(range, textFormat("redrive", { maxRecordSize: "500m" }), () => {});
  const found: FoundLetter[] = [];
  const objects = new ObjectCutter();
  const fail = (why: string): never => {
    throw new MillraceError(`${path}:${objects.line} is not a dead letter: ${why}. Mend it, or move it away.`);
  };
  try {
    for await (const { segments } of file.text(0, range.end)) {
      for (const segment of segments) {
        for (const text of objects.cut(segment)) found.push({ letter: letterOf(text, fail), path, line: objects.line });
      }
    }
  } finally {
    await file.close();
  }
  if (objects.isOpen) fail("it lacks a closing quote or brace");
  return found;
}

function letterOf(json: string, fail: (why: string) => never): Letter {
  if (!json.startsWith("{")) fail(`it begins with ${show(json)}, and not with {`);
  let fields: Record<string, unknown>;
  try {
    fields = JSON.parse(json) as typeof fields;
  } catch (error) {
    return fail(`it is not valid JSON (${errorMessage(error)})`);
  }
  // jq gives null for a field that is missing.
  for (const name of Object.keys(fields)) if (fields[name] === null) delete fields[name];
  const wrong = ["text", ...TEXT_FIELDS.filter((name) => name in fields)].find(
    (name) => typeof fields[name] !== "string",
  );
  if (wrong) fail(`its ${wrong} must be a string, but is ${show(fields[wrong])}`);
  if ("line" in fields && !Number.isInteger(fields.line))
    fail(`its line must be a number, but is ${show(fields.line)}`);
  return { origin: "", reason: "", ...fields } as unknown as Letter;
}

/** Cuts text into its outermost objects. The JSON reader is not used, since it guesses its way past damage. */
class ObjectCutter {
  /** Where the latest object began. */
  line = 1;
  private pending = "";
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  get isOpen(): boolean {
    return this.depth > 0;
  }

  /** Also yields any character that does not belong between objects. */
  *cut(text: string): Generator<string> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const char = text[at];
      if (this.isEscaped) this.isEscaped = false;
      else if (this.isInString) [this.isEscaped, this.isInString] = [char === "\\", char !== '"'];
      else if (this.depth === 0) {
        if (/[\s,[\]]/.test(char)) continue;
        this.line += countLineEnds(this.pending + text.slice(start, at));
        [this.pending, start] = ["", at];
        if (char === "{") this.depth++;
        else yield char;
      } else if (char === '"') this.isInString = true;
      else if (char === "{") this.depth++;
      else if (char === "}" && --this.depth === 0) yield this.pending + text.slice(start, at + 1);
    }
    this.pending += text.slice(start);
  }
}
