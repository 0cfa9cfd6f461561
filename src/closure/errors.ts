import { MillraceError } from "../support/errors.js";

/** A function or a value cannot be serialized for another thread, like Spark's "Task not serializable". */
export class ClosureError extends MillraceError {
  override name = "ClosureError";
}

/** Why a value cannot be serialized. */
export interface SerializationObstacle {
  /** Completes "it ...", as in "is a socket". */
  readonly reason: string;
  readonly cure: string;
}

/** What the user wrote for a variable. After `import { db }`, that is `db` for both parts of `import_lib.db`. */
export interface WrittenName {
  readonly name: string;
  readonly includesMember?: boolean;
}

/** A captured variable, an instance's class, literal text such as `.get("a")`, or a property. An error
 * below a variable includes its `note`. */
export type PathSegment =
  | { readonly variable: string; readonly written?: (member?: string) => WrittenName; readonly note?: string }
  | { readonly class: string }
  | { readonly text: string }
  | PropertyKey;

const MAX_SEGMENTS_SHOWN = 12;

function asWritten(segments: readonly PathSegment[]): PathSegment[] {
  const written: PathSegment[] = [];
  for (let at = 0; at < segments.length; at++) {
    const [segment, next] = [segments[at], segments.at(at + 1)];
    const found =
      typeof segment === "object" &&
      "variable" in segment &&
      segment.written?.(typeof next === "string" ? next : undefined);
    if (!found) written.push(segment);
    else if (found.name) written.push({ variable: found.name });
    if (found && found.includesMember) at++;
  }
  return written;
}

/** esbuild calls a class that refers to itself `_Job`. */
export const writtenClassName = (name: string): string => name.replace(/^_(?=\p{Lu})/u, "") || "(anonymous)";

function formatSegment(segment: PathSegment): string {
  if (typeof segment === "object" && "class" in segment) return ` → class ${writtenClassName(segment.class)}`;
  if (typeof segment === "object") return "variable" in segment ? ` → ${segment.variable}` : segment.text;
  if (typeof segment !== "string") return `[${String(segment)}]`;
  return /^[#\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(segment) ? `.${segment}` : `[${JSON.stringify(segment)}]`;
}

/** The path from a root to a captured value. It is formatted only when there is an error to report. */
export class ValuePath {
  /** The path to the innermost captured variable that leads to the value. */
  readonly variable: ValuePath | undefined;

  constructor(
    readonly label: string,
    private readonly last?: { readonly from: ValuePath; readonly segment: PathSegment },
  ) {
    this.variable = typeof last?.segment === "object" && "variable" in last.segment ? this : last?.from.variable;
  }

  to(segment: PathSegment): ValuePath {
    return new ValuePath(this.label, { from: this, segment });
  }

  error({ reason, cure }: SerializationObstacle, noun: "value" | "function" = "value"): ClosureError {
    const segment = this.variable?.last?.segment;
    const note = typeof segment === "object" && "note" in segment && segment.note ? ` ${segment.note}` : "";
    return new ClosureError(
      `${this.label}: ${this.subject(noun)} cannot travel between threads: it ${reason}.${note} ${cure}`,
    );
  }

  /** Reads like "the captured `config.table`". */
  subject(noun = "value"): string {
    const backwards: PathSegment[] = [];
    for (let last = this.last; last; last = last.from.last) backwards.push(last.segment);
    const segments = asWritten(backwards.reverse());
    // The segments before the first variable are the engine's own wrappers, which would mean nothing to the user.
    const firstVariable = segments.findIndex((segment) => typeof segment === "object" && "variable" in segment);
    const shown = segments.slice(Math.max(0, firstVariable)).map(formatSegment);
    if (shown.length > MAX_SEGMENTS_SHOWN)
      shown.splice(MAX_SEGMENTS_SHOWN / 2, shown.length - MAX_SEGMENTS_SHOWN, " … ");
    const pathText = shown.join("").replace(/^ → |^\./, "");
    if (firstVariable >= 0) return `the captured \`${pathText}\``;
    const isInClass = segments.some((segment) => typeof segment === "object" && "class" in segment);
    return pathText && (noun === "value" || isInClass) ? `the ${noun} at \`${pathText}\`` : `the ${noun}`;
  }
}
