import { provenanceOf } from "../../builders/provenance.js";
import { readParquet } from "../../formats/parquet/sql/scan-sql.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { type DataType, type Field, type Schema } from "../schema.js";
import { gatherRows } from "./gather-rows.js";
import { sameForm, type RecordKind } from "./infer.js";
import { ConversionError, schemaMismatchError } from "./conversion-error.js";
import { fieldsOf, mergeInto, newInferredType } from "./inferred-type.js";
import { columnTypeOf, fromColumn, fromStorage, inferredColumnName, listDepthOf, storageOf } from "./wire.js";
import type { WrittenRows } from "./write-rows.js";

export interface RddRelationOptions {
  /** Names for the inferred columns, in order. */
  readonly names?: readonly string[] | undefined;
  /** The call that errors name. By default it is the one that made the RDD. */
  readonly origin?: Origin | undefined;
  /** The deepest nesting of arrays that an inferred column may have. */
  readonly maxListDepth?: number | undefined;
  /** The most fields that the inferred columns may have, at all depths together. */
  readonly maxFieldCount?: number | undefined;
}

/** There was no schema, and no record to infer one from. */
export class NoColumnsError extends MillraceError {}

/** A relation over an RDD. Each action recomputes the records, and without a schema infers one from all of them. */
export function rddRelation(node: PlanNode, schema?: Schema, options: RddRelationOptions = {}): Relation {
  const { names, origin = node.origin, maxListDepth = Infinity, maxFieldCount = Infinity } = options;
  const label = labelOf(origin);
  return {
    scope: node.scope,
    async toSql(query) {
      if (node.scope) query.scopes.add(node.scope);
      const parts = await gatherRows(query, node, { schema, label });
      query.provenance.add(provenanceOf(node, query.driver.engine.planner));
      const columns = schema ?? inferredSchema(label, parts, names);
      if (!schema && listDepthOf({ kind: "struct", fields: columns }) > maxListDepth) {
        throw schemaMismatchError(
          `${label} has arrays that are nested over ${maxListDepth} deep. Flatten them with map.`,
        );
      }
      if (!schema && countFields({ kind: "struct", fields: columns }) > maxFieldCount) {
        throw schemaMismatchError(`${label} has over ${maxFieldCount} different fields. Use a Map.`);
      }
      const selected = columns.map(
        ({ name, type }, index) =>
          `${fromColumn(quoteIdentifier(name), type)} AS ${quoteIdentifier(names?.[index] ?? name)}`,
      );
      return `SELECT ${selected.join(", ")} FROM ${sourceOf(parts, columns, !schema)}`;
    },
  };
}

function countFields(type: DataType): number {
  if (type.kind === "array") return countFields(type.element);
  return type.kind === "struct" ? sumOf(type.fields, (field) => 1 + countFields(field.type)) : 0;
}

function inferredSchema(label: string, parts: readonly WrittenRows[], names: readonly string[] | undefined): Schema {
  const shape = newInferredType();
  let form: RecordKind | undefined;
  let schema: Schema;
  try {
    for (const part of parts) {
      form = sameForm(form, part.form);
      mergeInto(shape, part.shape);
    }
    schema = fieldsOf(shape);
  } catch (error) {
    throw ConversionError.explained(label, error);
  }
  if (schema.length === 0) {
    const hasOnlyNulls = !form && parts.some(({ paths }) => paths.length > 0);
    if (names || hasOnlyNulls) return (names ?? ["value"]).map((name) => ({ name, type: { kind: "void" } }));
    throw new NoColumnsError(
      `${label} has no ${form ? "fields" : "records"} to infer columns from. ` +
        `Give createDataFrame a schema, such as "word STRING, n INT".`,
    );
  }
  if (!names || names.length === schema.length) return schema;
  throw schemaMismatchError(
    `${label} got ${names.length} names for ${schema.length} columns (${schema.map(({ name }) => name).join(", ")}). ` +
      `Give one name for each.`,
  );
}

function sourceOf(parts: readonly WrittenRows[], schema: Schema, isInferred: boolean): string {
  const paths = parts.flatMap((part) => part.paths);
  const written = new Set(parts.flatMap((part) => part.columns));
  function valueOf({ name, type }: Field): string {
    if (paths.length === 0 || type.kind === "void") return `CAST(NULL AS ${columnTypeOf(type)})`;
    if (!isInferred) return fromStorage(quoteIdentifier(name), type);
    const columns = new Set([inferredColumnName(name, storageOf(type.kind)), inferredColumnName(name, "int64")]);
    const values = [...columns]
      .filter((each) => written.has(each))
      .map((each) => fromStorage(quoteIdentifier(each), type));
    return values.length > 1 ? `coalesce(${values.join(", ")})` : values[0];
  }
  const columns = schema.map((field) => `${valueOf(field)} AS ${quoteIdentifier(field.name)}`);
  // Without a schema, a file lacks the columns that had no value by its end. Merging opens every file to bind.
  const mayDiffer = (part: WrittenRows): boolean =>
    part.paths.length > 1 || (part.paths.length === 1 && part.columns.length < written.size);
  const settings = { union_by_name: `${isInferred && parts.some(mayDiffer)}` };
  const rest = paths.length > 0 ? `FROM ${readParquet(paths, settings)}` : "WHERE false";
  return `(SELECT ${columns.join(", ")} ${rest})`;
}
