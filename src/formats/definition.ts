// The contract of a file format. Each format is a folder here, whose index.ts exports a `FileFormat`, and a line in
// registry.ts. Every process loads the definitions, so they import parsers, codecs and SQL code only on demand.
import type { FileRange, PartFile } from "../storage/index.js";
import type { Format, OutputFormat } from "./format.js";
import type { ScannerFactory } from "./framing/scanner.js";
import type { Notation, NotationOptions } from "./notation/options.js";
import type { OnBadRecord, PartWriter } from "./output.js";
import type { Parser, ParserOutput } from "./parser.js";
import type { BadRecord, ReadReport } from "./read.js";
import type { Split } from "./splits.js";
import type { TableOptions } from "./table-options.js";

export interface FileFormat<Read extends Format = Format, Write extends OutputFormat = OutputFormat> {
  /** As in `format("...")`, `USING` and `--format`. The catalog stores it, and it is the name of the format's folder. */
  readonly name: string;
  /** The name as prose spells it. */
  readonly title: string;
  /** In lower case, without the dot. A SQL name such as `sales.csv` is taken for a path that lacks its quotes. */
  readonly extensions: readonly string[];
  /** These identify a file too, but are too rare or too ambiguous to say anything about a SQL name. */
  readonly otherExtensions?: readonly string[];
  /** Set unless the files are text. */
  readonly binary?: BinarySignature;
  /** Whether a text file with no known extension looks like this format, given its first line that is not blank. */
  matchesFirstLine?(line: string): boolean;
  /** Absent if only DataFrames use the format, and either DuckDB or another format's reader decodes it. */
  readonly records?: RecordSupport<Read, Write>;
  readonly dataFrame: DataFrameSupport;
  /** Absent if `millrace stream --format` does not take it. */
  readonly cli?: CliSupport;
}

/** Bytes are written as Latin-1 text. */
export interface BinarySignature {
  /** What every file begins with. */
  readonly magic: string;
  /** A longer prefix that no text file has, if `magic` is printable. */
  readonly unprintableMagic?: string;
  /** For the error when such a file is read as text, as in "it is a Parquet file". */
  readonly description: string;
  /** The method that the same error recommends. */
  readonly readWith: string;
}

export interface RecordReader<Read extends Format = Format> {
  /** Yields the records of a split, a chunk at a time. */
  read(split: Split, format: Read, report: ReadReport): AsyncIterable<unknown[]>;
}

/** Reads and writes records. The `kind` of `Read` and `Write` is the format's name. */
export interface RecordSupport<Read extends Format, Write extends OutputFormat> {
  /** Whether several tasks can share a file that begins with the bytes `head`. */
  canSplit(format: Read, head: Buffer, path: string): boolean;
  loadReader(): Promise<RecordReader<Read>>;
  /** `createFile` takes the part's extension, with its dot. */
  openWriter(format: Write, createFile: (extension: string) => PartFile, onBadRecord: OnBadRecord): Promise<PartWriter>;
  /** Finds record boundaries in a growing file. Without a scanner, a stream reads each file once it is finished. */
  boundaryScanner?(format: Read): ScannerFactory | undefined;
  /** Whether the records cannot be read without the first line of their file. */
  hasHeader?(format: Read): boolean;
  /** The settings for a log that a stream follows, if they differ. */
  forLogs?(format: Read): Read;
  /** The settings for files that one RDD reads together, if they differ. */
  forFiles?(format: Read, files: readonly FileRange[]): Read;
  /**
   * The settings for records of which only these fields are read, or `undefined` if that saves nothing. The reader may
   * leave the others out, but must find the same bad records.
   */
  withFields?(format: Read, fields: readonly string[]): Read | undefined;
  /** For a line that comes from a socket or a Kafka topic. Without this, the line itself is the record. */
  loadLineParser?(): Promise<{ parseLine(line: string, format: Read, into: ParserOutput): void }>;
  /** @internal For the text of a dead letter that is redriven. */
  loadLetterParser?(): Promise<{ letterParser(letter: BadRecord, format: Read): Parser | Promise<Parser> }>;
}

/** The settings of a DataFrame read that runs on the workers. A format may add its own, as plain data. */
export interface WorkerReadSettings<Read extends Format = Format> {
  readonly format: Read;
  /** How many records to drop at the top of each file. */
  readonly skipRecords?: number;
}

/** The settings of a DataFrame write. A format adds its own, as plain data. */
export interface TableWriteSettings {
  /** What ends the name of each part, such as `.csv.gz`. */
  readonly extension: string;
}

/**
 * How DataFrames, tables and views use the format. Options are checked here, synchronously. The code that needs SQL's
 * types is in the format's `sql` folder, and follows the contract in src/sql/files/format-hooks.ts.
 */
export interface DataFrameSupport {
  readonly readOptions: readonly string[];
  readonly writeOptions: readonly string[];
  /** Spark's and Hive's names for options, in lower case, each with our name. */
  readonly optionAliases?: Readonly<Record<string, string>>;
  /** SQL passes every value as text. These options are converted to booleans. */
  readonly booleanOptions?: readonly string[];
  /** These options are converted to whole numbers. */
  readonly integerOptions?: readonly string[];
  /** Write options that apply when a stream saves the result of its query. */
  readonly streamWriteOptions?: TableOptions;
  /** `owner` is the call that errors name. The options have already been given our names and types. */
  readSettings(owner: string, options: TableOptions): object;
  writeSettings(owner: string, options: TableOptions): TableWriteSettings;
  /** The keyword after `STORED AS`, if Hive has one. */
  readonly storedAs?: string;
  /** A Hive SerDe is declared with `STORED AS` alone, and its tables report the provider `hive`. */
  readonly isHiveSerde?: boolean;
  /** The files do not name their columns, so a table must declare them. */
  readonly needsSchema?: boolean;
  /** The lines can hold any other text format, so such files may share a directory with those. */
  readonly isPlainText?: boolean;
  /** A stream leaves out of a batch's files the columns that have had only nulls, and so have no type yet. */
  readonly omitsUntypedColumns?: boolean;
  loadDriver(): Promise<{ readonly driverHooks: object }>;
  /** Absent if DuckDB reads and writes the files itself. */
  loadWorker?(): Promise<{ readonly workerHooks: object }>;
  /** @internal Its `splitChecker` checks files for a direct read. */
  loadChecker?(): Promise<{ readonly splitChecker: unknown }>;
}

/** The flags of `millrace stream` that configure a format. */
export interface CliFormatOptions extends NotationOptions {
  readonly encoding?: string | undefined;
  readonly header?: boolean | undefined;
  readonly delimiter?: string | undefined;
  readonly skipLines?: number | undefined;
  readonly recordPath?: string | undefined;
  readonly quote?: string | false | undefined;
  readonly escape?: string | undefined;
  readonly comment?: string | false | undefined;
  readonly nullValue?: string | undefined;
}

/** How `millrace stream` reads the format. */
export interface CliSupport {
  /** Any other flag of `CliFormatOptions` is a usage error. */
  readonly flags: readonly (keyof CliFormatOptions)[];
  /** How the records' values convert to SQL's types: see `RecordForm`. */
  readonly values: "javascript" | "json" | "csv";
  /** The name of the directory source in checkpoints and errors. By default it is the command's name. */
  readonly sourceName?: string;
  /** Bad records must be skipped, so that they become dead letters. */
  formatOf(options: CliFormatOptions): Format;
  /** For a format whose values are all text: the settings of `formatOf` that their conversion needs. */
  textSettingsOf?(format: Format): { readonly notation: Notation; readonly nullValue: string | undefined };
  /** Throws if the records cannot have the columns of `--schema`, given here by the kinds of their types. */
  checkColumns?(kinds: readonly string[]): void;
}
