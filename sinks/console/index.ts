import { deadLetterText } from "../../src/formats/index.js";
import type { Sink } from "../../src/streaming/sink.js";
import { writeOutput } from "../../src/support/closed-pipe.js";
import { asPlainText } from "../../src/support/show.js";

const RULE = "-".repeat(43);

/** Prints the first records of each batch, in Spark's layout. A batch that is run again after a crash is printed again. */
export function consoleSink<Data>(count: number, take: (data: Data, count: number) => Promise<unknown[]>): Sink<Data> {
  let printedCount = 0;
  return {
    description: "print",
    get lastRecordCount() {
      return printedCount;
    },
    async write(data, { timeMs }) {
      const records = await take(data, count + 1);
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
