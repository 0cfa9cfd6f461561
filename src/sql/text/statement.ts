import type { TableDefinition } from "../catalog/entries.js";
import type { FileSource } from "../files/read.js";
import type { TableName } from "./cursor.js";
import type { Token } from "./tokens.js";

/** An item of `PARTITION (…)`. Without a value, each row says which partition it goes to. */
export interface PartitionValue {
  readonly column: string;
  readonly value: readonly Token[] | undefined;
}

export interface CreateTable {
  readonly kind: "createTable";
  readonly table: TableName;
  readonly ifNotExists: boolean;
  /** With a query, it has no columns yet. */
  readonly definition: TableDefinition;
  readonly query: readonly Token[] | undefined;
}

export interface Insert {
  readonly kind: "insert";
  readonly table: TableName;
  readonly isOverwrite: boolean;
  readonly partition: readonly PartitionValue[] | undefined;
  readonly columns: readonly string[] | undefined;
  readonly query: readonly Token[];
}

export interface CreateView {
  readonly kind: "createView";
  readonly name: string;
  readonly orReplace: boolean;
  readonly columns: readonly string[] | undefined;
  readonly source: { readonly query: readonly Token[] } | FileSource;
}

/** A statement that changes the catalog or the session, and has no result. */
export type ChangeStatement =
  | CreateTable
  | Insert
  | CreateView
  | { readonly kind: "use"; readonly database: string }
  | {
      readonly kind: "createDatabase";
      readonly database: string;
      readonly ifNotExists: boolean;
      readonly comment: string | undefined;
    }
  | { readonly kind: "dropDatabase"; readonly database: string; readonly ifExists: boolean; readonly cascade: boolean }
  | { readonly kind: "dropTable"; readonly table: TableName; readonly ifExists: boolean }
  | { readonly kind: "dropView"; readonly name: string; readonly ifExists: boolean }
  | { readonly kind: "truncate" | "refresh"; readonly table: TableName };

/** A statement that describes the catalog or a query: SHOW, DESCRIBE or EXPLAIN. */
export type ReportStatement =
  | { readonly kind: "showDatabases"; readonly pattern: string | undefined }
  | {
      readonly kind: "showTables" | "showViews";
      readonly database: string | undefined;
      readonly pattern: string | undefined;
    }
  | { readonly kind: "showPartitions" | "showColumns" | "showProperties"; readonly table: TableName }
  | { readonly kind: "describeTable"; readonly table: TableName; readonly isExtended: boolean }
  | { readonly kind: "describeDatabase"; readonly database: string }
  | { readonly kind: "describeQuery"; readonly query: readonly Token[] }
  | { readonly kind: "explain"; readonly query: readonly Token[]; readonly isAnalyzed: boolean };

export type Statement =
  | { readonly role: "query"; readonly query: readonly Token[] }
  | { readonly role: "change"; readonly change: ChangeStatement }
  | { readonly role: "report"; readonly report: ReportStatement };
