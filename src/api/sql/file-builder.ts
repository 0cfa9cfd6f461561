import { FORMAT_NAMES } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import { checkChoice, checkOptions, checkText } from "../../support/options.js";

/** The methods that `sc.read` and `df.write` share. As in Spark, each mutates the builder and returns it. */
export abstract class FileBuilder {
  /** @internal */
  protected fileFormat: string | undefined;
  /** @internal */
  protected fileOptions: TableOptions = {};

  /** Sets the format: `"parquet"`, which is the default, `"json"`, `"csv"`, `"avro"`, `"text"` or `"hive-text"`. */
  format(name: string): this {
    const format = checkText("A format", name).toLowerCase();
    this.fileFormat = checkChoice("A format", format, FORMAT_NAMES);
    return this;
  }

  /** Sets one option. Its name is case-insensitive, and the string `"true"` is accepted for `true`. */
  option(name: string, value: unknown): this {
    return this.options({ [checkText("The name of an option", name)]: value });
  }

  /** Sets several options. */
  options(options: object): this {
    checkOptions("options", options as TableOptions, Object.keys(options ?? {}));
    this.fileOptions = { ...this.fileOptions, ...options };
    return this;
  }
}
