import { InvalidArgumentError, Option } from "commander";
import { runBatchExample } from "./support/batch.js";

type Dimensions = readonly [rows: number, columns: number];

function dimensions(text: string): Dimensions {
  const match = /^([1-9]\d*)x([1-9]\d*)$/i.exec(text);
  if (match) return [Number(match[1]), Number(match[2])];
  throw new InvalidArgumentError("Write it as rows x columns, such as 5x10.");
}

function numbersIn(line: string): number[] {
  const numbers = line
    .trim()
    .split(/\s*,\s*|\s+/)
    .map(Number);
  if (numbers.some(Number.isNaN)) throw new Error(`"${line}" is not a row of numbers.`);
  return numbers;
}

const pad = (number: number, width: number): string => String(number).padStart(width);

runBatchExample<{ dims: Dimensions }>(
  {
    name: "matrix",
    input: "a file with a row of numbers on each line (default: the cells, numbered from 0)",
    options: [
      new Option("-d, --dims <ROWSxCOLUMNS>", "the size")
        .argParser(dimensions)
        .default([5, 10], "5x10")
        .conflicts("inpath"),
    ],
  },
  async (sc, { inpath, dims: [height, width], outpath, quiet }) => {
    const rows = inpath
      ? sc
          .textFile(inpath)
          .filter((line) => line.trim() !== "")
          .map(numbersIn)
      : sc.range(0, height).map((row) => Array.from({ length: width }, (_, column) => row * width + column));

    const totals = await rows.map((row) => ({ sum: row.reduce((a, b) => a + b), count: row.length })).collect();

    const report = [
      `${totals.length}x${totals[0]?.count ?? 0} Matrix:`,
      ...totals.map(
        ({ sum, count }, row) => `Row #${pad(row, 2)}: Sum = ${pad(sum, 4)}, Avg = ${pad(Math.trunc(sum / count), 3)}`,
      ),
    ];
    await sc.parallelize(report, 1).saveAsTextFile(outpath);
    if (!quiet) console.log(report.join("\n"));
  },
);
