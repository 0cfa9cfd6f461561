import { blocksNode } from "../../builders/inputs.js";
import { operatorNode, unionNode } from "../../builders/narrow.js";
import { headerKey } from "../../formats/csv/header-match.js";
import { partitionCountOf, type PlanNode } from "../../plan/node.js";
import { labelOf } from "../../plan/origin.js";
import { StorageLevel } from "../../plan/storage-level.js";
import type { FileRange } from "../../storage/file-range.js";
import type { Batch } from "../../streaming/batch.js";
import type { StateStore } from "../../streaming/state/state-store.js";
import { show } from "../../support/show.js";
import { type FileTag, tagOf } from "../../task/file-tags.js";
import type { Operator } from "../../task/operator.js";
import { count } from "../../task/operators/actions.js";
import { callsFileName, UnknownFileError } from "../file-name/column.js";
import { findColumn, noRowsOf } from "../files/columns.js";
import { wholeFiles } from "../json-inference/file-keys.js";
import type { Query } from "../query.js";
import { foldCase, type Schema } from "../schema.js";
import { columnReferencesIn } from "../text/resolve.js";
import type { Token } from "../text/tokens.js";
import type { TableProfile } from "../text-inference/tables.js";
import { type Accessors, accessorsIn, nameIn } from "./accessors.js";
import { type BatchInput, directInput, planInput } from "./batch-input.js";
import { bindColumns, type BoundSchema, changesBetween, type ColumnProposal } from "./binding.js";
import { convertRows, type RowConversion } from "./convert-rows.js";
import { type FileColumns, fileValuesOf } from "./file-columns.js";
import { FolderInference } from "./folder-inference.js";
import { type JsonSurvey, proposeJsonColumns, surveyJson } from "./json-columns.js";
import { JsonFileJudge } from "./json-files.js";
import { addMissingColumns, isBinderError, type QueryProbe } from "./missing-columns.js";
import { plainRecords } from "./plain-records.js";
import { queryOver, QueryRun, type QueryRunSettings, rowSchemaOf } from "./query-run.js";
import { type RecordForm, textSettingsOf } from "./record-form.js";
import { countTypes, type ColumnTypeCounts, proposeColumns } from "./schema-inference.js";
import { isSame, storeColumns, storedColumnsIn } from "./stored-columns.js";
import { hintsOf, profileRecords, proposeTextColumns } from "./text-columns.js";
import { type FieldSelection, type UsedFields, usedFieldsOf } from "./used-fields.js";
import { VOID } from "./value-types.js";

export interface BatchQuerySettings extends QueryRunSettings {
  readonly tokens: readonly Token[];
  readonly schema: Schema | undefined;
  readonly form: RecordForm;
  /** Holds the inferred columns, so that they are checkpointed. */
  readonly store: StateStore;
  /** Whether the records come straight from a directory's files, or from a window of them. */
  readonly knowsFiles: boolean;
}

const MAX_NOTICES = 10_000;
/** A table needs a column, even for a query that only counts. */
const UNREAD = { name: "millrace_unread", type: VOID };

export function declaredConversion(columns: Schema, form: RecordForm): RowConversion {
  const names = columns.map(({ name }) => name);
  return {
    columns,
    form: { ...form, names },
    isDeclared: true,
    ignoresOthers: true,
    anchors: form.values === "json" ? names : [],
  };
}

/** A query that runs on each batch of a stream, with the columns that it has inferred from the batches so far. */
export class BatchQuery {
  private mentioned: ReadonlySet<string> = new Set();
  private words: ReadonlySet<string> = new Set();
  private accessors: Accessors = new Map();
  /** Every name that the query could mean as a column. Undefined if it also reads unnamed columns, as with `*`. */
  private wanted: ReadonlySet<string> | undefined;
  /** Undefined if `wanted` is. */
  private used: UsedFields | undefined;
  /** The most recent columns that the query was bound to successfully. */
  private bound: BoundSchema | undefined;
  /** The keys of the warnings that have been given. */
  private readonly noticed = new Set<string>();
  private readonly jsonFiles = new JsonFileJudge();
  /** Set if the query knows its records' files. */
  private folders: FolderInference | undefined;
  /** What the rows take from their files, if anything. */
  private files: FileColumns | undefined;

  constructor(private readonly settings: BatchQuerySettings) {}

  /** Rejects if the query has a syntax error. Call it before the first batch. */
  async parse(): Promise<void> {
    const { tokens, origin, store, schema, knowsFiles } = this.settings;
    const { columns, hasWildcard, aliases } = await this.act((query) => columnReferencesIn(query, tokens));
    this.mentioned = new Set(columns.flatMap(({ parts }) => parts.map(foldCase)));
    const lastParts = columns.map(({ parts }) => foldCase(parts.at(-1)!));
    const readsWholeRows = lastParts.some((name) => name === "batch" || aliases.has(name));
    const names = tokens.map((token) => foldCase(token.kind === "name" ? token.name : token.text));
    this.words = new Set(tokens.flatMap((token) => nameIn(token) ?? []).map(foldCase));
    this.accessors = accessorsIn(tokens);
    this.wanted = hasWildcard || readsWholeRows ? undefined : new Set(names);
    this.used = this.wanted && usedFieldsOf(tokens);
    const hasPath = callsFileName(tokens);
    if (knowsFiles) {
      const query = { label: labelOf(origin), store, schema, hasPath, mentioned: this.mentioned };
      this.folders = new FolderInference({ ...query, wants: this.wants.bind(this), binds: this.binds.bind(this) });
    } else if (hasPath) {
      // The call may mean a table that the query joins. Any other error is for the first batch to find.
      await this.binds([], undefined, false).catch((error: unknown) => {
        if (error instanceof UnknownFileError) throw error;
      });
    }
  }

  /** Updates the folders' columns from a batch's files. Call it first in each batch. */
  async noteFiles(batch: Batch, tags: readonly FileTag[]): Promise<void> {
    if (!this.folders) return;
    const found = await this.folders.update(batch, tags, this.settings.schema ?? this.columnsIn(batch));
    const files = found.hasPath || found.folders.length > 0 ? found : undefined;
    if (files !== this.files) [this.files, this.bound] = [files, undefined];
  }

  /** Whether the records of this batch must have their tags. */
  get readsFiles(): boolean {
    return this.files !== undefined;
  }

  /** `source` is the plan that a source gave, if the query reads that and nothing comes between. */
  async inputOf(batch: Batch, planOf: () => PlanNode, source?: PlanNode): Promise<BatchInput> {
    const { engine, origin, schema, form } = this.settings;
    const { files, readsFiles: tagsFiles } = this;
    const selection = schema ? {} : this.selectionFor(this.columnsIn(batch));
    const request = { ...selection, declared: schema, needsRecords: form.values === "javascript" };
    // Only the workers make dead letters.
    const allows = (range: FileRange): boolean => !files || fileValuesOf(files, tagOf(range)).misfits.length === 0;
    const direct = source && (await directInput({ engine, origin, batch, source, request, tagsFiles, allows }));
    return direct ?? planInput(planOf());
  }

  /**
   * In the first batch every field is inferred, so that a typo in the query can be distinguished from a column that has
   * yet to appear.
   */
  private selectionFor(known: Schema): FieldSelection {
    return { wanted: known.length > 0 ? this.wanted : undefined, used: this.used };
  }

  /**
   * Updates the inferred columns from a batch. After this the input's plans are computed once, and those of CSV have
   * their numbers and dates in the stated notation, or else the plain one.
   */
  async inferSchema(batch: Batch, input: BatchInput): Promise<void> {
    const { origin, schema, store } = this.settings;
    if (schema || input.isEmpty) return;
    input.addStep((plan) => {
      const records = unionNode(origin, [plan]);
      batch.driver.engine.planner.setLevel(records, StorageLevel.MEMORY_AND_DISK);
      return records;
    });
    const known = this.columnsIn(batch);
    const proposal = await this.propose(batch, input, known);
    if (!proposal) return;

    const bound = await this.bind(batch, known, proposal.columns, proposal.alternatives).catch((error: unknown) => {
      // The warnings may explain why the query cannot use a column.
      for (const { message } of proposal.noticesFor(proposal.columns)) batch.driver.engine.warn(message);
      throw error;
    });
    // The bound columns may be equal ones from an earlier batch.
    const proposed = [...proposal.columns, ...proposal.alternatives];
    const columns = bound.columns
      .filter(({ name }) => this.wants(name))
      .map((column) => proposed.find((each) => each.name === column.name && isSame([each], [column])) ?? column);
    const clashes = columns
      .filter(({ name }) => findColumn(this.files?.folders ?? [], name))
      .map(({ name }) => ({
        key: `folder ${name}`,
        message: `${labelOf(origin)} has ${show(name)} both in its files and as a key=value folder, whose value it takes. To read the files' own, give a schema.`,
      }));
    for (const { key, message } of [...proposal.noticesFor(columns), ...clashes]) {
      if (this.noticed.size >= MAX_NOTICES) this.noticed.clear();
      if (!this.noticed.has(key)) batch.warnings.push(message);
      this.noticed.add(key);
    }
    const notations = proposal.notationsFor?.(columns) ?? [];
    if (notations.length > 0) {
      const paths = new Set(notations.flatMap(({ byPath }) => [...byPath.keys()]));
      input.addStep((plan) => operatorNode(origin, plainRecords, [plan], { dataFor: () => notations }), paths);
    }
    if (isSame(known, columns)) return;
    storeColumns(batch, store, { columns });
    for (const change of changesBetween(known, columns)) {
      batch.warnings.push(`${labelOf(origin)} ${change}. To keep the columns fixed, give a schema.`);
    }
  }

  /** Returns `undefined` if the batch has no record to learn from. */
  private async propose(batch: Batch, input: BatchInput, known: Schema): Promise<ColumnProposal | undefined> {
    const { origin, form, tokens, source } = this.settings;
    const { wanted, used } = this.selectionFor(known);
    const running =
      <Data extends object>(operator: Operator<undefined, Data>, data: Data) =>
      <Found>(plan: PlanNode): Promise<Found[]> =>
        batch.driver
          .submit(operatorNode(origin, operator as Operator<undefined, object>, [plan], { dataFor: () => data }))
          .records() as Promise<Found[]>;
    if (form.values === "csv") {
      const { notation } = textSettingsOf(form);
      const profiling = running(profileRecords, { notation, wanted: wanted && new Set([...wanted].map(headerKey)) });
      const tables = await input.summarise<TableProfile>(profiling, ({ table }) => [table]);
      return tables.length > 0 ? proposeTextColumns(known, tables, notation, hintsOf(tokens)) : undefined;
    }
    if (form.values === "json") {
      const surveying = running(surveyJson, { wanted, used, source });
      const found = await input.summarise<JsonSurvey>(surveying, ({ shape, file }) => [{ shape, files: [file] }]);
      const proposal = proposeJsonColumns(
        known,
        found.map(({ shape }) => shape),
        used,
        hintsOf(tokens),
      );
      this.judgeJsonFiles(batch, found, known, proposal?.columns ?? known);
      return proposal;
    }
    const typeCounts = await input.summarise<ColumnTypeCounts>(
      running(countTypes, { form, wanted, used }),
      (summary, reader) => reader.typeCountsOf(summary)!.filter(({ name }) => wanted?.has(foldCase(name)) ?? true),
    );
    return typeCounts.length > 0 ? proposeColumns(known, typeCounts, used) : undefined;
  }

  /** The warnings are given at once, since they may explain why the batch fails. */
  private judgeJsonFiles(batch: Batch, found: readonly JsonSurvey[], known: Schema, columns: Schema): void {
    const { mentioned, wanted } = this;
    const read = wanted ? columns.filter(({ name }) => mentioned.has(foldCase(name))) : known;
    const names = [...mentioned, ...(wanted ? [] : columns.map(({ name }) => name))];
    const files = wholeFiles(found.flatMap((survey) => survey.files));
    const warnings = this.jsonFiles.warningsOf(
      files,
      read.map(({ name }) => name),
      names,
    );
    for (const warning of warnings) batch.driver.engine.warn(warning);
  }

  /** The records that match the columns. The others become dead letters. */
  filter(batch: Batch, plan: PlanNode): PlanNode {
    if (partitionCountOf(plan) === 0) return plan;
    const data = { conversion: this.conversionFor(batch), source: this.settings.source, onlyFilters: true };
    return batch.watch(operatorNode(this.settings.origin, convertRows, [plan], { dataFor: () => data }));
  }

  /** Returns a plan of the query's rows. An empty batch has none, and the query does not run. */
  async run(batch: Batch, input: BatchInput): Promise<PlanNode> {
    const { origin, schema } = this.settings;
    if (input.isEmpty) return blocksNode(origin, () => []);
    const inferred = this.conversionFor(batch);
    const conversion = schema
      ? inferred
      : { ...inferred, columns: await this.queriedColumns(batch, input, inferred.columns) };
    return new QueryRun(this.settings, batch, input, conversion).plan();
  }

  /** The inferred columns, plus null columns for the other names that the query uses. */
  private async queriedColumns(batch: Batch, input: BatchInput, inferred: Schema): Promise<Schema> {
    if (inferred.length > 0) return (await this.bind(batch, inferred)).queried;
    const columns = [this.wants("value") ? { ...UNREAD, name: "value" } : UNREAD];
    if (this.mentioned.size === 0) return columns;
    // No column has been inferred, either because no record has arrived or because no record had a field.
    const counts = await batch.driver.submit(operatorNode(this.settings.origin, count, [input.whole()], {})).records();
    return counts.some((records) => records !== 0) ? (await this.bind(batch, columns)).queried : columns;
  }

  /** A field that the query does not read gets no type, so its values can never cause a conversion error. */
  private wants(name: string): boolean {
    return this.wanted?.has(foldCase(name)) ?? true;
  }

  private async bind(
    batch: Batch,
    known: Schema,
    columns: Schema = known,
    alternatives: Schema = [],
  ): Promise<BoundSchema> {
    if (this.bound && isSame(this.bound.columns, columns)) return this.bound;
    const { origin } = this.settings;
    const bound = await this.act((query) =>
      bindColumns({ ...this.probeOf(query, this.files), alternatives }, known, columns),
    );
    for (const name of bound.missing.filter((path) => !this.bound?.missing.includes(path))) {
      batch.warnings.push(
        `${labelOf(origin)} names the column ${show(name)}, which no record has had yet. It is null.`,
      );
    }
    return (this.bound = bound);
  }

  private binds(own: Schema, files: FileColumns | undefined, mayLack: boolean): Promise<boolean> {
    const columns = own.length > 0 ? own : [UNREAD];
    return this.act(async (query) => {
      const probe = this.probeOf(query, files);
      await (mayLack ? addMissingColumns(probe, columns, false) : probe.tryOn(columns));
      return true;
    }).catch((error: unknown) => (isBinderError(error) ? false : Promise.reject(error)));
  }

  private probeOf(query: Query, files: FileColumns | undefined): QueryProbe {
    const { words, accessors, mentioned, settings } = this;
    const tryOn = async (columns: Schema): Promise<unknown> => {
      const tried = { columns, isDeclared: settings.schema !== undefined, files };
      const rows = { toSql: async (): Promise<string> => noRowsOf(rowSchemaOf(tried)) };
      return query.describe(await query.sqlOf(queryOver(settings, rows, tried)));
    };
    const readsFiles = files?.folders.some(({ name }) => mentioned.has(foldCase(name))) ?? false;
    return { words, accessors, mentioned, readsFiles, tryOn };
  }

  private columnsIn(batch: Batch): Schema {
    return storedColumnsIn(batch, this.settings.store).columns.filter(({ name }) => this.wants(name));
  }

  private conversionFor(batch: Batch): RowConversion {
    const { schema, form } = this.settings;
    if (schema) return { ...declaredConversion(schema, form), files: this.files };
    const columns = this.columnsIn(batch);
    // In CSV a row lacks a column only if its whole file does.
    const anchors = form.values === "csv" ? columns.map(({ name }) => name) : [];
    return {
      columns,
      form,
      isDeclared: false,
      ignoresOthers: this.wanted !== undefined,
      anchors,
      used: this.used,
      files: this.files,
    };
  }

  private act<Result>(action: (query: Query) => Promise<Result>): Promise<Result> {
    return this.settings.engine.run(this.settings.origin, undefined, action);
  }
}
