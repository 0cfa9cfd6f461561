// `DStream.sql`: validates the arguments, and adds the steps that run the query on each batch.
import { createHash } from "node:crypto";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Relation } from "../../sql/relation.js";
import type { Schema } from "../../sql/schema.js";
import type { BatchQuery } from "../../sql/stream/batch-query.js";
import { fileFeedOf } from "../../sql/stream/file-feeds.js";
import type { RecordForm } from "../../sql/stream/record-form.js";
import { statementsOf } from "../../sql/text/submit.js";
import type { Batch } from "../../streaming/batch.js";
import type { StreamNode } from "../../streaming/graph.js";
import { LEARNED_COLUMNS, StateStore } from "../../streaming/state/state-store.js";
import { checkOptions, checkText } from "../../support/options.js";
import { checkColumnNames, checkSchema } from "../sql/schema-argument.js";
import { checkParameters } from "../sql/tables.js";
import type { DStream } from "./dstream.js";

/** The options of `DStream.sql`. */
export interface StreamSqlOptions {
  /** The query's parameters: an array for `?` and `$1`, or an object for `:name` and `$name`. */
  readonly params?: readonly unknown[] | object | undefined;
  /** DDL such as `"word STRING, n INT"`, or only the column names for tuples. By default the schema is inferred. */
  readonly schema?: string | Schema | readonly string[] | undefined;
  /** Identifies the inferred schema in the checkpoint. By default a hash of the query's text does. */
  readonly name?: string | undefined;
}

/** The extra settings that the `millrace stream` command passes. */
export interface SqlInput {
  readonly values?: RecordForm["values"];
  readonly text?: RecordForm["text"];
  /** The source that dead letters are attributed to. */
  readonly source?: string;
  /** The query stands for the records as they are, so it takes no columns from their folders. */
  readonly ignoresFiles?: boolean;
  /** Applied after records with conversion errors are removed, so that each becomes a dead letter only once. */
  readonly window?: ((records: DStream<unknown>) => DStream<unknown>) | undefined;
}

const queried = new WeakSet<object>();

/** Whether a stream is the direct result of `sql`. */
export const isQueried = (stream: object): boolean => queried.has(stream);

const saved = new WeakSet<object>();

/** Notes that an output writes a query's result with DuckDB, and needs no RDD of it. */
export const markSaved = (stream: object): void => void saved.add(stream);

export function sqlStream<Row>(
  origin: Origin,
  stream: DStream<unknown>,
  text: string,
  options: StreamSqlOptions,
  { values = "javascript", text: textSettings, source = labelOf(origin), window, ignoresFiles }: SqlInput = {},
): DStream<Row> {
  checkOptions(origin.name, options, ["params", "schema", "name"]);
  const { context, node } = stream;
  const sc = context.sparkContext;
  const { params, schema: given } = options;
  const relationOver = (batch: Relation): Relation => sc.sqlRelation(text, params, new Map([["batch", batch]]));
  // Throws now, and not at the first batch, unless the text is a single query.
  sc.sqlRelation(text, params, new Map());
  const [tokens] = statementsOf(text, sc.sqlEngine.dialect, checkParameters(sc, params));
  const hasOnlyNames = Array.isArray(given) && typeof given[0] === "string";
  const form = { values, text: textSettings, names: hasOnlyNames ? checkColumnNames(origin.name, given) : [] };
  const schema = hasOnlyNames || given === undefined ? undefined : checkSchema(origin.name, given);
  const store = storeFor(origin, text, options.name);

  const feed = ignoresFiles ? undefined : fileFeedOf(node);
  let query: BatchQuery;
  const recordsFor = (batch: Batch, step: StreamNode, plan: PlanNode): PlanNode => {
    if (!feed) return plan;
    if (window && step === first.node) return feed.placedInput(batch, step);
    const isBelowWindow = !step.parents[0].inputStream;
    return isBelowWindow || query.readsFiles ? feed.taggedInput(batch, step) : plan;
  };
  const first: DStream<Row> = context.streamOf<Row>({
    origin,
    parents: [node],
    slideMs: node.slideMs,
    store,
    async open() {
      const { BatchQuery } = await import("../../sql/stream/batch-query.js");
      const isOnlySaved = saved.has(rows) && context.graph.goesStraightToOutput(rows.node);
      const settings = { engine: sc.sqlEngine, origin, tokens, relationOver, schema, form, source, store };
      query = new BatchQuery({ ...settings, isOnlySaved, knowsFiles: feed !== undefined });
      await query.parse();
      if (feed) feed.isQueried = true;
    },
    async compute(batch, [plan]) {
      await query.noteFiles(batch, feed?.tagsIn(batch) ?? []);
      if (!plan) return undefined;
      const files = window ? undefined : node.inputStream && batch.settings.inputs.get(node.inputStream);
      const input = await query.inputOf(batch, () => recordsFor(batch, first.node, plan), files);
      await query.inferSchema(batch, input);
      return window ? query.filter(batch, input.whole()) : query.run(batch, input);
    },
  });
  const rows: DStream<Row> = window
    ? window(first).step<Row>(origin, async (plan, batch) =>
        query.run(batch, await query.inputOf(batch, () => recordsFor(batch, rows.node, plan))),
      )
    : first;
  queried.add(rows);
  return rows;
}

/** An unnamed store is keyed by its query, not by its position, so an edited job cannot load another step's schema. */
function storeFor(origin: Origin, text: string, name: string | undefined): StateStore {
  if (name !== undefined) checkText(`The name given to ${origin.name}`, name);
  const digest = createHash("sha256").update(text).digest("hex").slice(0, 8);
  return new StateStore({ ...origin, name: `${origin.name} ${digest}` }, { name, shape: LEARNED_COLUMNS });
}
