import { asPlainText, deadLetterText, writeOutput, type Dataset, type Sink } from "../../src/connectors/index.js";

const RULE = "-".repeat(43);

/** Prints the first records of each batch, in Spark's layout. A batch that is replayed after a crash is printed again. */
export function consoleSink(count: number): Sink<Dataset<unknown>> {
  let printedCount = 0;
  return {
    description: "print",
    get lastRecordCount() {
      return printedCount;
    },
    // Printing a batch again does no harm.
    undo() {},
    async write(data, { timeMs }) {
      const records = await data.take(count + 1);
      const lines = records.slice(0, count).map(deadLetterText);
      printedCount = lines.length;
      const text = [
        RULE,
        `Time: ${timeMs} ms`,
        RULE,
        ...lines,
        ...(records.length > count ? ["..."] : []),
        "",
        "",
      ].join("\n");
      await writeOutput(process.stdout.isTTY ? asPlainText(text) : text);
    },
  };
}
