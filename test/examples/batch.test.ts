import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { describeWithSharedData, outputLines, projectRoot, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

async function outputOf(args: string[], cwd = tempDir()) {
  const result = await millrace(["example", ...args, "-o", "out", "-m", "local[2]", "-q"], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: "", stderr: "" });
  return outputLines(join(cwd, "out"));
}

test("millrace example lists every example", async () => {
  const files = readdirSync(join(projectRoot, "examples")).filter((name) => name.endsWith(".ts"));
  const listed = (await millrace(["example"])).stdout.match(/^\S+/gm)!;
  expect(listed.map((name) => `${name}.ts`).sort()).toEqual(files.sort());
});

describe("with no arguments", () => {
  sweep.each([
    ["intro", /^\(honeycomb,9\)$/, /^Lines: 31102$/m],
    ["word-count", /^\(honeycomb,9\)$/, /^$/],
    ["matrix", /^Row # 4: Sum = {2}445, Avg = {2}44$/, /^5x10 Matrix:/],
    ["crawl", /^\(Genesis\.txt,In the beginning .* in a coffin in Egypt\.\)$/, /^$/],
    ["inverted-index", /^\(winefat,\(Isaiah\.txt,1\), \(Mark\.txt,1\)\)$/, /^$/],
    ["ngrams", /^ +the love of god\t12$/, /^Found 100 ngrams:/],
    ["sql", /^\[Gen,1533\]$/, /by DataFrame: 35\d\d$/m],
    ["joins", /^\(John,11,35,Jesus wept\.~\)$/, /^$/],
  ])("%s runs on the input that comes with the package", async (name, line, printed) => {
    const cwd = tempDir();
    const result = await millrace(["example", name], { cwd });
    expect(result).toMatchObject({ code: 0, stdout: expect.stringMatching(printed), stderr: `Wrote output/${name}\n` });
    expect(outputLines(join(cwd, "output", name)).filter((each) => line.test(each))).toHaveLength(1);
  });

  sweep("file-formats finds the same verses in each format", async () => {
    const result = await millrace(["example", "file-formats", "-m", "local[2]"], { cwd: tempDir() });
    expect(result).toMatchObject({ code: 0, stderr: "Wrote output/file-formats\n" });
    expect(result.stdout).toMatch(/^parquet: (\d{4})( verses contain God\n)json: \1\2csv: \1\2avro: \1\2/);
  });

  sweep("Ctrl-C leaves no temporary input behind", async () => {
    const TMPDIR = tempDir();
    const example = start(["example", "intro"], { env: { TMPDIR } });
    await example.printed(/Lines/);
    example.pressControlC();
    expect(await example.ended).toMatchObject({ code: 130 });
    expect(readdirSync(TMPDIR).filter((name) => name.startsWith("millrace-example-"))).toEqual([]);
  });

  sweep("a second run writes beside the first", async () => {
    const cwd = directoryWith({ "output/matrix/part-00000": "first\n" });
    expect(await millrace(["example", "matrix"], { cwd })).toMatchObject({
      code: 0,
      stderr: "Wrote output/matrix-2\n",
    });
    expect(outputLines(join(cwd, "output/matrix"))).toEqual(["first"]);
  });
});

sweep("an output that the user names is never overwritten", async () => {
  const cwd = directoryWith({ "out/part-00000": "mine\n" });
  const result = await millrace(["example", "matrix", "--out", "out"], { cwd });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*exists.*\n$/) });
  expect(outputLines(join(cwd, "out"))).toEqual(["mine"]);
});

test("word-count drops a verse's reference, and nothing of another line", async () => {
  const cwd = directoryWith({ "in.txt": "Gen|1|2| Café, CAFÉ~\n\nleft|right|café" });
  expect((await outputOf(["word-count", "--in", "in.txt"], cwd)).sort()).toEqual(["(café,3)", "(left,1)", "(right,1)"]);
});

sweep("matrix reads its rows from a file", async () => {
  expect(await outputOf(["matrix", "-i", "rows.txt"], directoryWith({ "rows.txt": "1 2 4\n\n10, 20, 31\n" }))).toEqual([
    "2x3 Matrix:",
    "Row # 0: Sum =    7, Avg =   2",
    "Row # 1: Sum =   61, Avg =  20",
  ]);
});

sweep("ngrams takes a regular expression, and breaks ties by the alphabet", async () => {
  const cwd = directoryWith({ "in.txt": "We hate tea\nI LOVE tea; we love it\nwe love it\nthey like it" });
  const lines = await outputOf(["ngrams", "-i", "in.txt", "--count", "2", "--ngrams", "% (Love|hate) %"], cwd);
  expect(lines.map((line) => line.trim())).toEqual(["Found 2 ngrams:", "we love it\t2", "i love tea\t1"]);
});

sweep.each([
  ["inverted-index", "as crawl writes it"],
  ["joins", "book|chapter|verse"],
  ["matrix", "not a row of numbers"],
])("%s says so when its input has another form", async (name, message) => {
  const result = await millrace(["example", name, "-i", "in.txt"], { cwd: directoryWith({ "in.txt": "plain text" }) });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

describeWithSharedData("against Spark's outputs", () => {
  const workshop = (path: string) => sharedData("workshop", path);
  const linesOf = (path: string) => readFileSync(workshop(path), "utf8").replace(/\n$/, "").split("\n");
  const bible = workshop("kjvdat.txt");

  sweep("matrix", async () => {
    expect(await outputOf(["matrix", "--dims", "5x10"])).toEqual(linesOf("spark-output/matrix-math.txt"));
  });

  sweep("crawl, and inverted-index of that", async () => {
    const cwd = tempDir();
    const crawled = await outputOf(["crawl", "-i", workshop("enron-spam-ham/*")], cwd);
    expect(crawled.sort()).toEqual(linesOf("spark-output/crawl.txt").sort());

    const inOrder = (lines: string[]) =>
      lines
        .map((line) =>
          line
            .slice(1, -1)
            .split(/,(?=\()|, /)
            .sort()
            .join(" "),
        )
        .sort();
    const index = await outputOf(["inverted-index", "-i", join(cwd, "out")]);
    expect(inOrder(index)).toEqual(inOrder(linesOf("spark-output/inverted-index.txt")));
  });

  sweep("ngrams, but for the one phrase in which the editions differ", async () => {
    const ours = await outputOf(["ngrams", "-i", bible, "--count", "100", "--ngrams", "% love % %"]);
    const without = (phrase: string, lines: string[]) => lines.filter((line) => line.trim() !== `${phrase}\t1`);
    expect(ours).toHaveLength(101);
    expect(without("how love i thy", ours)).toEqual(without("i love thy law", linesOf("spark-output/ngrams.txt")));
  });

  sweep("sql counts the verses that Spark did", async () => {
    const cwd = tempDir();
    const { stdout } = await millrace(["example", "sql", "-i", bible, "-o", "out"], { cwd });
    expect(stdout).toMatch(/by SQL: 3586\n.*by DataFrame: 3586\n/);
    expect(outputLines(join(cwd, "out"))).toEqual(linesOf("spark-output/kjv-spark-sql-verses-per-book.txt").sort());
  });

  sweep("joins gives each book, by its name, as many verses as Spark counted", async () => {
    const verses = await outputOf(["joins", "-i", bible, "--abbreviations", workshop("abbrevs-to-names.tsv")]);
    const names = new Map(linesOf("abbrevs-to-names.tsv").map((line) => line.trim().split("\t") as [string, string]));
    expect(verses).toHaveLength(31_102);
    for (const line of linesOf("spark-output/kjv-spark-sql-verses-per-book.txt")) {
      const [book, count] = line.slice(1, -1).split(",");
      expect(verses.filter((verse) => verse.startsWith(`(${names.get(book)},`)).length).toBe(Number(count));
    }
  });

  sweep("word-count equals a plain loop", async () => {
    const counts = new Map<string, number>();
    for (const line of linesOf("kjvdat.txt")) {
      for (const word of line
        .split("|")[3]
        .toLowerCase()
        .match(/[a-z]+/g)!)
        counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    expect((await outputOf(["word-count", "-i", bible])).sort()).toEqual([...counts].map((pair) => `(${pair})`).sort());
  });
});
