import { MillraceError } from "../support/errors.js";

/** A function or a value cannot be serialized for another thread, like Spark's "Task not serializable". */
export class ClosureError extends MillraceError {
  override name = "ClosureError";
}

/** Why a value cannot be serialized. */
export interface Obstacle {
  /** Completes "it ...", as in "is a socket". */
  readonly problem: string;
  readonly cure: string;
}

/** A captured variable, an instance's class, literal text such as `.get("a")`, or a property. */
export type PathSegment =
  { readonly variable: string } | { readonly class: string } | { readonly text: string } | PropertyKey;

const MAX_STEPS_SHOWN = 12;

function showStep(step: PathSegment): string {
  if (typeof step === "object" && "class" in step) return ` → class ${step.class}`;
  if (typeof step === "object") return "variable" in step ? ` → ${step.variable}` : step.text;
  if (typeof step !== "string") return `[${String(step)}]`;
  return /^[#\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
}

/** The path from a root to a captured value. It is formatted only when there is an error to report. */
export class Trail {
  constructor(
    private readonly label: string,
    private readonly last?: { readonly from: Trail; readonly step: PathSegment },
  ) {}

  to(step: PathSegment): Trail {
    return new Trail(this.label, { from: this, step });
  }

  refuse({ problem, cure }: Obstacle, noun: "value" | "function" = "value"): ClosureError {
    return new ClosureError(
      `${this.label}: ${this.subject(noun)} cannot travel between threads: it ${problem}. ${cure}`,
    );
  }

  private subject(noun: string): string {
    const steps: PathSegment[] = [];
    for (let last = this.last; last; last = last.from.last) steps.push(last.step);
    steps.reverse();
    // The segments before the first variable are the engine's own wrappers, which would mean nothing to the user.
    const firstVariable = steps.findIndex((step) => typeof step === "object" && "variable" in step);
    const shown = steps.slice(Math.max(0, firstVariable)).map(showStep);
    if (shown.length > MAX_STEPS_SHOWN) shown.splice(MAX_STEPS_SHOWN / 2, shown.length - MAX_STEPS_SHOWN, " … ");
    const way = shown.join("").replace(/^ → |^\./, "");
    if (firstVariable >= 0) return `the captured \`${way}\``;
    const isInClass = steps.some((step) => typeof step === "object" && "class" in step);
    return way && (noun === "value" || isInClass) ? `the ${noun} at \`${way}\`` : `the ${noun}`;
  }
}
