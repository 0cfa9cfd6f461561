// One run of a stream's query, on a batch whose columns are settled.
import { blocksNode } from "../../builders/inputs.js";
import { operatorNode } from "../../builders/narrow.js";
import type { BadRecord } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { FileRange } from "../../storage/file-range.js";
import type { Batch } from "../../streaming/batch.js";
import { MillraceError, sureToRepeat } from "../../support/errors.js";
import { tagOf } from "../../task/file-tags.js";
import type { DirectTable } from "../direct/definition.js";
import { type FileColumn, unionOf } from "../direct/direct-read.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { convertColumns } from "../exchange/wire.js";
import { carrierOf, fromCarrier } from "../files/carrier.js";
import { noRowsOf, textColumns } from "../files/columns.js";
import { hasLeaf } from "../files/leaves.js";
import type { Query } from "../query.js";
import { rddRelation, type Relation } from "../relation.js";
import type { Schema } from "../schema.js";
import type { BatchInput } from "./batch-input.js";
import { bisectBadRows, type BisectResult, type FailedBatch, isDataError, MAX_BAD_ROWS } from "./bisect-bad-rows.js";
import { convertRows, placeRows, type RowConversion, rowsWithKeys, schemaOf, textInKey } from "./convert-rows.js";
import { batchView, fileValuesOf, NO_FILE_COLUMNS, textColumnsOf } from "./file-columns.js";
import { isBinderError } from "./missing-columns.js";
import { deferResult, materializeResult, resultOf } from "./result.js";
import type { TextColumn } from "./text-columns.js";

export interface QueryRunSettings {
  readonly engine: SqlEngine;
  readonly origin: Origin;
  /** Returns the query's relation, with `batch` as the view of that name. */
  readonly relationOver: (batch: Relation) => Relation;
  /** The origin to record in dead letters. */
  readonly source: string;
  /** Whether the only use of the query's rows is to save them as files. */
  readonly isOnlySaved: boolean;
}

export class QueryRun {
  /** By the plan of their records. Each reports its bad records, so it is made once. */
  private readonly rows = new Map<PlanNode, PlanNode>();
  private readonly view: Relation;

  constructor(
    private readonly settings: QueryRunSettings,
    private readonly batch: Batch,
    private readonly input: BatchInput,
    private readonly conversion: RowConversion,
  ) {
    this.view = { scope: batch.scope, toSql: (query) => this.selectRows(query) };
  }

  /** The plan of the result. */
  async plan(): Promise<PlanNode> {
    const { origin, isOnlySaved } = this.settings;
    const { relationOver } = this;
    if (!isOnlySaved || this.input.directRecords === 0 || this.readsUntyped) return this.materialize();
    const noRows = relationOver({ toSql: async () => noRowsOf(rowSchemaOf(this.conversion)) });
    const schema = await this.act(async (query) => {
      this.input.fitTo(query, directTableOf(this.conversion));
      return query.describe(await query.sqlOf(noRows)).catch(withCure);
    });
    if (hasLeaf(schema, "void") || this.input.directRecords === 0) return this.materialize();
    let plan: PlanNode | undefined;
    return deferResult(origin, this.batch.scope, {
      relation: relationOver(this.view),
      materialize: async () => resultOf((plan ??= await this.materialize())),
    });
  }

  /** The query, over rows that have the columns of `rowSchemaOf`. */
  private readonly relationOver = (rows: Relation): Relation => queryOver(this.settings, rows, this.conversion);

  private get readsUntyped(): boolean {
    const { columns, files } = this.conversion;
    return hasLeaf([...columns, ...(files?.folders ?? [])], "void");
  }

  private materialize(): Promise<PlanNode> {
    const { batch, input, relationOver } = this;
    const { origin } = this.settings;
    const nothing = blocksNode(origin, () => []);
    return this.act(async (query) => {
      await query.sqlOf(this.view);
      if (input.directRecords === 0 && ![...this.rows.values()].some((rows) => batch.countRecords(rows) > 0))
        return nothing;
      const keep = (sql: string): Promise<PlanNode> =>
        materializeResult(query, origin, batch.scope, sql, this.readsUntyped);
      try {
        return await keep(await query.sqlOf(relationOver(this.view)));
      } catch (error) {
        const bisected = isDataError(error) && (await bisectBadRows(query, this.failedBatch()));
        if (!bisected) return withCure(error);
        const result = bisected.sql === undefined ? nothing : await keep(bisected.sql).catch(withCure);
        batch.badRecords.set(origin, await this.lettersOf(bisected.badRows));
        return result;
      }
    });
  }

  /** DuckDB knows only the key of a bad row, so its place is looked for among the batch's records. */
  private async lettersOf(badRows: BisectResult["badRows"]): Promise<BadRecord[]> {
    const { origin, source } = this.settings;
    const reasons = new Map(badRows.map(({ key, reason }) => [key, reason]));
    const data = { conversion: this.conversion, source, reasons };
    const placing = operatorNode(origin, placeRows, [this.input.whole()], { dataFor: () => data });
    const placed = new Map([...reasons.keys()].map((key) => [key, [] as BadRecord[]]));
    for (const [key, letter] of (await this.batch.driver.submit(placing).records()) as [string, BadRecord][])
      placed.get(key)!.push(letter);
    // A step above may give other records when it runs again.
    return badRows.map(
      ({ key, reason }) =>
        placed.get(key)!.shift() ?? { origin: source, reason, text: textInKey(key), step: labelOf(origin) },
    );
  }

  private async selectRows(query: Query): Promise<string> {
    const selects: string[] = [];
    query.scopes.add(this.batch.scope);
    for (const part of this.input.partsFor(query, directTableOf(this.conversion), directColumnsOf(this.conversion))) {
      selects.push(typeof part === "string" ? part : await query.sqlOf(viewOf(this.rowsOf(part), this.conversion)));
    }
    return unionOf(selects);
  }

  private rowsOf(records: PlanNode): PlanNode {
    const { origin, source } = this.settings;
    if (!this.rows.has(records)) {
      const data = { conversion: this.conversion, source, onlyFilters: false };
      this.rows.set(records, this.batch.watch(operatorNode(origin, convertRows, [records], { dataFor: () => data })));
    }
    return this.rows.get(records)!;
  }

  private failedBatch(): FailedBatch {
    const { conversion, relationOver } = this;
    const { engine, origin } = this.settings;
    const keyColumn = engine.uniqueName("key");
    const rows = operatorNode(origin, rowsWithKeys, [this.input.whole()], { dataFor: () => conversion });
    const view = viewOf(rows, conversion, textColumns([keyColumn]));
    const untyped = schemaOf(conversion)
      .filter(({ type }) => type.kind === "void")
      .map(({ name }) => name);
    return { view, keyColumn, untyped, relationOver };
  }

  private act<Result>(action: (query: Query) => Promise<Result>): Promise<Result> {
    return this.settings.engine.run(this.settings.origin, undefined, action);
  }
}

function directTableOf(conversion: RowConversion): DirectTable {
  const { form, isDeclared, ignoresOthers, anchors } = conversion;
  const columns = schemaOf(conversion).map((field, at) => ({
    ...field,
    isLoose: (conversion.columns[at] as TextColumn).isLoose,
  }));
  const rule = form.values === "javascript" ? "javascript" : isDeclared ? "declared" : "inferred";
  return { columns, rule, ignoresOthers, anchors };
}

function directColumnsOf({ files = NO_FILE_COLUMNS }: RowConversion): FileColumn<FileRange>[] {
  return textColumnsOf(files).map(({ name }, at) => ({
    name,
    valueOf: (range) => fileValuesOf(files, tagOf(range)).texts[at],
  }));
}

type Columns = Pick<RowConversion, "columns" | "isDeclared" | "files">;

/** The columns of a converted record. */
export const rowSchemaOf = (conversion: Columns): Schema => [
  ...schemaOf(conversion),
  ...textColumnsOf(conversion.files ?? NO_FILE_COLUMNS),
];

export function queryOver({ relationOver, origin }: QueryRunSettings, rows: Relation, conversion: Columns): Relation {
  return relationOver(batchView(rows, schemaOf(conversion), conversion.files ?? NO_FILE_COLUMNS, labelOf(origin)));
}

function viewOf(rows: PlanNode, conversion: RowConversion, more: Schema = []): Relation {
  const schema = [...rowSchemaOf(conversion), ...more];
  if (conversion.form.values === "javascript") return rddRelation(rows, schema);
  const carried = rddRelation(rows, carrierOf(schema));
  return {
    scope: rows.scope,
    toSql: async (query) => `SELECT ${convertColumns(schema, fromCarrier)} FROM (${await query.sqlOf(carried)})`,
  };
}

function withCure(error: unknown): never {
  if (isBinderError(error)) throw sureToRepeat(error);
  if (!isDataError(error)) throw error;
  throw new MillraceError(
    `${error.message.replace(/\.?$/, ".")} Setting up to ${MAX_BAD_ROWS} records aside does not help, so this batch will fail again until the query allows for such values: ` +
      `TRY_CAST(… AS type) and TRY(…) give null for them.`,
    { cause: error },
  );
}
