import { STRING_METHODS } from "../../plan/text-hints.js";
import type { Tokenizer } from "./tokenizer.js";

/**
 * Takes the place of a line, in a function that only calls `STRING_METHODS` on it and then splits it. So the tokens are
 * cut over bytes, and all else that the function does is done by its own code.
 */
export class StandIn {
  constructor(
    private readonly text: string,
    private readonly tokenizer: Tokenizer,
  ) {}

  static {
    for (const name of STRING_METHODS) {
      const method = Reflect.get(String.prototype, name) as (...args: unknown[]) => unknown;
      Reflect.set(this.prototype, name, function (this: StandIn, ...args: unknown[]): unknown {
        const result = method.apply(this.text, args);
        return typeof result === "string" ? new StandIn(result, this.tokenizer) : result;
      });
    }
  }

  split(separator: string | RegExp): string[] {
    return this.tokenizer.splitLine(this.text) ?? this.text.split(separator);
  }

  match(pattern: RegExp): string[] | null {
    const tokens = this.tokenizer.splitLine(this.text);
    if (!tokens) return this.text.match(pattern);
    return tokens.length > 0 ? tokens : null;
  }
}
