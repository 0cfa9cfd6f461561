import { firstIndexWhere } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import type { Query } from "../query.js";
import type { Schema } from "../schema.js";
import { sparkHintFor } from "../spark-hints.js";
import { type QueryReferences, referencesIn } from "./syntax-tree.js";
import { endOf, isToken, positionOf, syntaxError, type Token } from "./tokens.js";

/** Has DuckDB bind a version of a query's text, without running it. */
export type Bind = (text: string) => Promise<Schema>;

interface Parsed {
  readonly error: boolean;
  readonly error_type?: string;
  readonly error_message?: string;
  /** In code points. */
  readonly position?: string;
}

/**
 * A query as it will be sent to DuckDB. It has one fragment for each of the user's tokens, so that a position maps back
 * to a token.
 */
export class RewrittenQuery {
  private byteOffsets: number[] = [];

  constructor(
    readonly tokens: readonly Token[],
    readonly fragments: string[],
  ) {}

  get text(): string {
    return this.spacedFragments().join("");
  }

  /** The index of the token at a byte offset that `parse` reported. */
  indexAt(byteOffset: number): number {
    return firstIndexWhere(this.byteOffsets.length, (index) => this.byteOffsets[index] > byteOffset) - 1;
  }

  /**
   * Parses the text with DuckDB, which accepts only a query here, so a statement that changes a setting or a file
   * throws.
   */
  async parse(query: Query): Promise<QueryReferences> {
    const { text } = this;
    let bytes = 0;
    this.byteOffsets = this.spacedFragments().map(
      (fragment) => (bytes += Buffer.byteLength(fragment)) - Buffer.byteLength(fragment),
    );
    const [{ tree }] = await query.rows<{ tree: string }>(
      `SELECT json_serialize_sql(${query.bind(text)}::VARCHAR, skip_null := true, skip_empty := true)::VARCHAR AS tree`,
    );
    // DuckDB serializes a number too large for a double as Infinity, which is not valid JSON.
    const parsed = JSON.parse(tree.replace(/"value":-?Infinity/g, '"value":0')) as Parsed;
    if (parsed.error) throw this.errorOf(parsed, text);
    return referencesIn(parsed);
  }

  private errorOf({ error_type: type, error_message: message = "", position }: Parsed, text: string): MillraceError {
    const [first, last] = [this.tokens[0], this.tokens[this.tokens.length - 1]];
    if (type === "not implemented" && message.startsWith("Only SELECT")) {
      return new MillraceError(
        `The statement at ${positionOf(first)} is not a plain query. If it has a PIVOT, that must list its values, ` +
          `as in ON year IN (2024, 2025).`,
      );
    }
    if (message.endsWith("at end of input")) {
      return syntaxError({ source: last.source, offset: endOf(last) }, "the query ends too soon.");
    }
    if (position === undefined) return syntaxError(first, `${message.replace(/\.$/, "")}.`);
    const index = this.indexAt(Buffer.byteLength(Array.from(text).slice(0, Number(position)).join("")));
    const token = this.tokens[index];
    if (!message.startsWith("syntax error at or near")) return syntaxError(token, `${message.replace(/\.$/, "")}.`);
    const hint = sparkHintFor(isToken(this.tokens[index - 1], "ARRAY") ? "array" : token.text) ?? "";
    return syntaxError(token, `${show(token.text)} is not expected here. ${hint}`.trimEnd());
  }

  /** Adjacent tokens stay adjacent, since `<=` is two tokens. Rewritten fragments always have spaces around them. */
  private spacedFragments(): string[] {
    const { tokens, fragments } = this;
    return fragments.map((fragment, index) => {
      const [token, next] = [tokens[index], tokens.at(index + 1)];
      if (!next || fragment !== token.text || fragments[index + 1] !== next.text) return `${fragment} `;
      const gap = token.source.slice(endOf(token), next.offset);
      return fragment + (endOf(token) === next.offset ? "" : gap.includes("\n") ? "\n" : " ");
    });
  }
}
