// Infers the columns that a directory stream's `key=value` folders define, batch by batch.
import type { Batch } from "../../streaming/batch.js";
import type { StateStore } from "../../streaming/state/state-store.js";
import type { FileTag } from "../../task/file-tags.js";
import { findColumn } from "../files/columns.js";
import { foldersIn, type PartitionFolder } from "../files/partition-names.js";
import { type DataType, foldCase, type Schema } from "../schema.js";
import { changesBetween } from "./binding.js";
import { folderTypeOf, type FileColumns, type FolderColumn } from "./file-columns.js";
import { isSame, storeColumns, storedColumnsIn } from "./stored-columns.js";
import { isSqlName, MAX_FIELDS, VOID } from "./value-types.js";

export interface FolderQuery {
  readonly label: string;
  readonly store: StateStore;
  readonly schema: Schema | undefined;
  /** Whether it calls `input_file_name()`. */
  readonly hasPath: boolean;
  /** The names that it uses as columns, in lower case. */
  readonly mentioned: ReadonlySet<string>;
  /** Whether it may read a column of this name, as with `*`. */
  wants(name: string): boolean;
  /** Whether it can run on these columns. `mayLack` allows for those that no record has had yet. */
  binds(own: Schema, files: FileColumns, mayLack: boolean): Promise<boolean>;
}

/** As with a field, an integer is a long from the start, so that a later value does not change the output's type. */
const roomy = (type: DataType): DataType => (type.kind === "int" ? { kind: "bigint" } : type);

/** The known columns, widened to hold these folders' values, and then the new keys. */
function withFolders(known: Schema, folders: readonly PartitionFolder[]): Schema {
  const columns = new Map(known.map((field) => [foldCase(field.name), { field, values: new Set<string>() }]));
  for (const { key, value } of folders) {
    const folded = foldCase(key);
    if (!columns.has(folded) && columns.size < MAX_FIELDS && isSqlName(key))
      columns.set(folded, { field: { name: key, type: VOID }, values: new Set() });
    if (value !== null) columns.get(folded)?.values.add(value);
  }
  return [...columns.values()].map(({ field, values }) =>
    values.size > 0 ? { ...field, type: roomy(folderTypeOf([...values], field.type)) } : field,
  );
}

export class FolderInference {
  private latest: { readonly folders: Schema; readonly files: FileColumns } | undefined;

  constructor(private readonly query: FolderQuery) {}

  /** Learns from a batch's files. It returns the same object for as long as the columns stay the same. */
  async update(batch: Batch, tags: readonly FileTag[], own: Schema): Promise<FileColumns> {
    const { label, store, schema, binds } = this.query;
    const stored = storedColumnsIn(batch, store);
    const filesOf = (all: Schema): Promise<FileColumns> => this.choose(all, own, !!(schema ?? stored.predatesFolders));
    const known = stored.folders.filter(({ name }) => this.wants(name));
    let folders = withFolders(known, this.foldersOf(tags));
    // As with a field, a value that would give a column a type that the query cannot use becomes a dead letter.
    const kept = folders.map((field, at) => (at < known.length && known[at].type.kind !== "void" ? known[at] : field));
    const canUse = async (all: Schema): Promise<boolean> => binds(own, await filesOf(all), !schema);
    if (!isSame(kept, folders) && !(await canUse(folders)) && (await canUse(kept))) folders = kept;

    if (!this.latest || !isSame(this.latest.folders, folders)) this.latest = { folders, files: await filesOf(folders) };
    const { files } = this.latest;
    if (isSame(known, folders)) return files;
    storeColumns(batch, store, { folders });
    const shown = (all: Schema): Schema => [
      ...(schema ? [] : own),
      ...all.filter(({ name }) => findColumn(files.folders, name) && !findColumn(own, name)),
    ];
    for (const change of changesBetween(shown(known), shown(folders))) {
      batch.warnings.push(`${label} ${change}, for a key=value folder. To keep its type fixed, put it in a schema.`);
    }
    return files;
  }

  private foldersOf(tags: readonly FileTag[]): PartitionFolder[] {
    return tags.flatMap(({ name }) => foldersIn(name)).filter(({ key }) => this.wants(key));
  }

  private wants(key: string): boolean {
    const { schema, mentioned, wants } = this.query;
    return schema ? mentioned.has(foldCase(key)) || !!findColumn(schema, key) : wants(key);
  }

  /** A query whose columns a schema or an earlier release has fixed gains a folder's only if it cannot run without. */
  private async choose(all: Schema, own: Schema, isFixed: boolean): Promise<FileColumns> {
    const { schema = [], hasPath, mentioned, binds } = this.query;
    if (!isFixed) return { folders: all, hasPath };
    const folders = schema.flatMap((field): FolderColumn[] =>
      findColumn(all, field.name) ? [{ ...field, isDeclared: true }] : [],
    );
    const named = all.filter(({ name }) => mentioned.has(foldCase(name)) && !findColumn(own, name));
    const isComplete = named.length === 0 || (await binds(own, { folders, hasPath }, false));
    return { folders: isComplete ? folders : [...folders, ...named], hasPath };
  }
}
