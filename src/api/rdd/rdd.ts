import { findBadRecords, saveDirectory } from "../../backends/save-directory.js";
import {
  AVRO_OUTPUT_OPTIONS,
  CSV_OUTPUT_OPTIONS,
  TEXT_OUTPUT_OPTIONS,
  avroOutput,
  csvOutput,
  jsonOutput,
  textOutput,
  type AvroOutputOptions,
  type CsvOutputOptions,
  type OutputFormat,
  type OutputOptions,
  type TextOutputOptions,
} from "../../formats/index.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { recordsRelation } from "../../sql/relation.js";
import { absolutePath, storageFor } from "../../storage/index.js";
import { currentAttempt, isOwnSave, reportRepeatedSave, undoOwnSave } from "../../streaming/attempts.js";
import { checkText } from "../../support/options.js";
import { RDD_ARITIES } from "../arities.js";
import { warnOfIgnoredArguments } from "../ignored-arguments.js";
import { splitSignal, type ActionOptions } from "../arguments.js";
import type { RowOf } from "../sql/context.js";
import type { DataFrame } from "../sql/dataframe.js";
import { checkColumnNames } from "../sql/schema-argument.js";
import { Numbers } from "./numbers.js";

/**
 * A partitioned collection that workers compute when an action asks for it. Transformations return a new RDD and run
 * nothing; actions return a promise. The functions that you pass run on the workers, with a copy of the variables that
 * they capture.
 */
export class RDD<out T> extends Numbers<T> {
  /**
   * Writes a line for each record, in a file for each partition (`part-00000` onward), and `_SUCCESS`. The directory is
   * published atomically, and must not exist yet.
   *
   * @example
   * ```ts
   * await sc.parallelize(["mill", "race"]).saveAsTextFile("out/words");
   * await sc.textFile("out/words").collect(); // => ["mill", "race"]
   * ```
   */
  async saveAsTextFile(path: string, options: TextOutputOptions & ActionOptions = {}): Promise<void> {
    const [signal, rest] = splitSignal("saveAsTextFile", options, TEXT_OUTPUT_OPTIONS);
    await this.save(originOf("saveAsTextFile"), path, textOutput("saveAsTextFile", rest), signal);
  }

  /** Like `saveAsTextFile`, with a JSON value on each line. */
  async saveAsJsonFile(path: string, options: OutputOptions & ActionOptions = {}): Promise<void> {
    const [signal, rest] = splitSignal("saveAsJsonFile", options, ["compression"]);
    await this.save(originOf("saveAsJsonFile"), path, jsonOutput("saveAsJsonFile", rest), signal);
  }

  /** Like `saveAsTextFile`, in CSV, for records that are objects or arrays. Each part file has a header. */
  async saveAsCsvFile(path: string, options: CsvOutputOptions & ActionOptions = {}): Promise<void> {
    const [signal, rest] = splitSignal("saveAsCsvFile", options, CSV_OUTPUT_OPTIONS);
    await this.save(originOf("saveAsCsvFile"), path, csvOutput("saveAsCsvFile", rest), signal);
  }

  /** Like `saveAsTextFile`, with an Avro container file for each partition: `part-00000.avro` onward. */
  async saveAsAvroFile(path: string, options: AvroOutputOptions & ActionOptions): Promise<void> {
    const [signal, rest] = splitSignal("saveAsAvroFile", options ?? {}, AVRO_OUTPUT_OPTIONS);
    await this.save(originOf("saveAsAvroFile"), path, avroOutput("saveAsAvroFile", rest), signal);
  }

  /**
   * Converts to a DataFrame whose column types are inferred from all the records. The columns of tuples are named `_1`,
   * `_2` and so on, and the column of plain values is named `value`.
   */
  toDF<Record>(this: RDD<Record>): DataFrame<RowOf<Record>>;
  /**
   * Converts to a DataFrame with these column names.
   *
   * @example
   * ```ts
   * await sc.parallelize([["mill", 2]]).toDF("word", "n").collect(); // => [{ word: "mill", n: 2 }]
   * ```
   */
  toDF<Name extends string>(...names: Name[]): DataFrame<Record<Name, unknown>>;
  toDF(...given: string[]): DataFrame<unknown> {
    const names = given.length > 0 ? checkColumnNames("toDF", given) : undefined;
    return this.context.dataFrameOf(recordsRelation(this.node, undefined, { names, origin: originOf("toDF") }));
  }

  private async save(origin: Origin, path: string, format: OutputFormat, signal?: AbortSignal): Promise<void> {
    const { driver } = this.context;
    const attempt = currentAttempt();
    const id = attempt?.nextSave(absolutePath(checkText("An output path", path)));
    const settings = { origin, path, format, signal, mark: id?.mark, deadLetters: attempt };
    if (id?.rewindId !== undefined) await undoOwnSave(path, id);
    if (id?.isRepeat && isOwnSave(id, await storageFor(path).successMarkerOf(path))) {
      await findBadRecords(driver, this.node, settings);
      reportRepeatedSave(driver.engine, path, id);
    } else {
      await saveDirectory(driver, this.node, settings);
    }
  }
}

warnOfIgnoredArguments(RDD, RDD_ARITIES, (rdd) => rdd.context);
