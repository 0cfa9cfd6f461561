import { FILE_FORMATS, type FileFormat, type Options } from "../../sql/files/options.js";
import { checkChoice, checkOptions, checkText } from "../../support/options.js";

/** What `sc.read` and `df.write` share. As in Spark, each method changes the builder and returns it. */
export abstract class FileBuilder {
  /** @internal */
  protected fileFormat: FileFormat | undefined;
  /** @internal */
  protected fileOptions: Options = {};

  /** `"parquet"`, which is the default, `"json"`, `"csv"`, `"avro"`, `"text"` or `"hive-text"`. */
  format(name: string): this {
    const format = checkText("A format", name).toLowerCase();
    this.fileFormat = checkChoice("A format", format, FILE_FORMATS);
    return this;
  }

  /** Sets one option. Its name may be in any case, and `"true"` does for `true`. */
  option(name: string, value: unknown): this {
    return this.options({ [checkText("The name of an option", name)]: value });
  }

  /** Sets several options. */
  options(options: object): this {
    checkOptions("options", options as Options, Object.keys(options ?? {}));
    this.fileOptions = { ...this.fileOptions, ...options };
    return this;
  }
}
