// What the rewrites in src/rewrites/text tell the loops in src/task/text.

/** The methods that a function may call on its line before it splits it. Each makes a string of a string. */
export const STRING_METHODS: readonly string[] = [
  ...["toLowerCase", "toUpperCase", "toLocaleLowerCase", "toLocaleUpperCase", "normalize"],
  ...["trim", "trimStart", "trimEnd", "trimLeft", "trimRight"],
  ...["replace", "replaceAll", "slice", "substring", "toString"],
];

/** How a function cuts a line of ASCII into tokens. */
export interface SplitHint {
  /** The characters that begin a separator. */
  readonly separators: string;
  /** The rest of a separator that is a literal of several characters. */
  readonly suffix: string;
  /** Whether separators in a row count as one. */
  readonly joinsSeparators: boolean;
  readonly dropsEmpty: boolean;
  readonly toCase: "lower" | "upper" | undefined;
  readonly trimsStart: boolean;
  readonly trimsEnd: boolean;
  /** If it is false, this describes only the function's call of `split` or `match`, and the function must still run. */
  readonly isWholeFunction: boolean;
  /** Whether the line is the `value` of a record that has an origin. The function reads only those two fields. */
  readonly isWrapped?: boolean;
}

/** A filter rejects a line that has none of the literals, and does nothing else with it. */
export interface SearchHint {
  readonly literals: readonly string[];
  /** If it is true, the literals are ASCII, and nothing is known about a line that is not. */
  readonly ignoresCase: boolean;
}
