// The syntax tree of a Spark query. `token` is where an error about a node points.
import type { Token } from "../../text/tokens.js";
import type { Typed } from "../typed.js";
import type { SparkType } from "../types.js";

export interface SortKey {
  readonly expression: Expression;
  /** Such as `DESC NULLS LAST`. */
  readonly order: string;
}

export interface FrameBound {
  readonly offset?: Expression | undefined;
  /** Such as `PRECEDING` or `CURRENT ROW`. */
  readonly words: string;
}

export interface WindowSpec {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortKey[];
  readonly frame?: { readonly unit: string; readonly bounds: readonly FrameBound[] } | undefined;
}

/** A function call or an operator. Its name is in lower case. */
export interface Call {
  readonly kind: "call";
  readonly token: Token;
  readonly name: string;
  readonly args: readonly Expression[];
  readonly isDistinct?: boolean;
  readonly ignoresNulls?: boolean;
  readonly withinGroup?: readonly SortKey[] | undefined;
  readonly filter?: Expression | undefined;
  /** A string is the name of a window. */
  readonly over?: WindowSpec | string | undefined;
}

export type Expression =
  | Call
  | ({ readonly token: Token } & (
      | { readonly kind: "literal"; readonly literal: Typed; readonly text: string }
      | { readonly kind: "parameter"; readonly value: unknown }
      | { readonly kind: "name"; readonly parts: readonly string[] }
      | { readonly kind: "star"; readonly qualifier: readonly string[]; readonly except: readonly string[] }
      | { readonly kind: "alias"; readonly operand: Expression; readonly names: readonly string[] }
      | { readonly kind: "cast"; readonly operand: Expression; readonly type: SparkType; readonly isTry: boolean }
      | { readonly kind: "lambda"; readonly variables: readonly string[]; readonly body: Expression }
      | { readonly kind: "subquery" | "exists"; readonly query: QueryTree }
      | { readonly kind: "inQuery"; readonly operands: readonly Expression[]; readonly query: QueryTree }
    ));

export interface TableAlias {
  readonly alias?: string | undefined;
  readonly columnNames?: readonly string[] | undefined;
}

export interface Join {
  readonly kind: "join";
  readonly token: Token;
  readonly type: "INNER" | "LEFT" | "RIGHT" | "FULL" | "SEMI" | "ANTI";
  readonly left: From;
  readonly right: From;
  readonly on?: Expression | undefined;
  readonly using?: readonly string[] | "natural" | undefined;
}

export interface Pivot {
  readonly kind: "pivot";
  readonly token: Token;
  readonly input: From;
  readonly aggregates: readonly Expression[];
  readonly column: Expression;
  readonly values: readonly Expression[];
}

export type From =
  | Join
  | Pivot
  | (TableAlias & { readonly token: Token } & (
        | { readonly kind: "table"; readonly parts: readonly string[]; readonly written: readonly Token[] }
        | { readonly kind: "derived"; readonly query: QueryTree; readonly isLateral: boolean }
        | { readonly kind: "function"; readonly call: Call }
        | { readonly kind: "lateralView"; readonly input: From | undefined; readonly call: Call }
      ));

export interface Select {
  readonly kind: "select";
  readonly token: Token;
  readonly isDistinct?: boolean;
  readonly items: readonly Expression[];
  readonly from?: From | undefined;
  readonly where?: Expression | undefined;
  /** The grouping sets. A plain GROUP BY has one. */
  readonly groupBy?: readonly (readonly Expression[])[] | "all" | undefined;
  readonly having?: Expression | undefined;
  readonly windows?: ReadonlyMap<string, WindowSpec>;
}

export type QueryBody =
  | Select
  | QueryTree
  | { readonly kind: "values"; readonly token: Token; readonly rows: readonly (readonly Expression[])[] }
  | {
      readonly kind: "setOperation";
      readonly token: Token;
      readonly operator: string;
      readonly sides: readonly QueryBody[];
    };

export interface QueryTree {
  readonly kind: "query";
  readonly token: Token;
  readonly ctes?: readonly (TableAlias & { readonly alias: string; readonly query: QueryTree })[];
  readonly body: QueryBody;
  readonly orderBy?: readonly SortKey[] | undefined;
  readonly limit?: Expression | undefined;
  readonly offset?: Expression | undefined;
}

export type Node = Expression | From | QueryBody;

/** Every node in a tree, parents first. With `isShallow`, none from inside a subquery. */
export function* nodesIn(tree: unknown, isShallow = false): Generator<Node> {
  if (typeof tree !== "object" || tree === null) return;
  if ("kind" in tree) {
    if (isShallow && tree.kind === "query") return;
    yield tree as Node;
  }
  for (const [key, child] of tree instanceof Map ? tree : Object.entries(tree)) {
    if (tree instanceof Map || !/^(?:token|written|literal|value|type)$/.test(key as string))
      yield* nodesIn(child, isShallow);
  }
}
