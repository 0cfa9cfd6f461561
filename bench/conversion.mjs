// Rows a second from an RDD to a DataFrame, and back. Each job sums every column, and the sums are checked.
import { deepStrictEqual } from "node:assert";
import { Command } from "commander";
import { Context } from "millrace";

const { quick } = new Command("npm run bench:conversion --")
  .option("--quick", "a tenth of the rows: a check that it runs, not a measurement")
  .parse()
  .opts();
const rowCount = quick ? 200_000 : 2_000_000;
const [warmUps, runs] = quick ? [1, 3] : [2, 5];

const sc = new Context({ master: "local[2]" });
const rows = sc
  .range(rowCount)
  .map((id) => ({ id, word: `word-${id % 5000}`, score: (id % 1000) + 0.5, isEven: id % 2 === 0 }))
  .cache();

const sumsOfRdd = (rdd) =>
  rdd.aggregate(
    [0, 0, 0, 0],
    ([ids, letters, scores, evens], row) => [
      ids + row.id,
      letters + row.word.length,
      scores + row.score,
      evens + Number(row.isEven),
    ],
    (left, right) => left.map((sum, at) => sum + right[at]),
  );

async function sumsOfFrame(frame) {
  frame.createOrReplaceTempView("numbered");
  const query = "SELECT sum(id), sum(length(word)), sum(score), count_if(isEven) FROM numbered";
  return Object.values((await sc.sql(query).collect())[0]).map(Number);
}

const expected = await sumsOfRdd(rows);
const cached = rows.toDF().cache();
const JOBS = {
  "RDD to DataFrame": () => sumsOfFrame(rows.toDF()),
  "DataFrame to RDD": () => sumsOfRdd(cached.select("*").rdd),
};

console.log(`${rowCount.toLocaleString("en")} rows of 4 columns, on local[2]: the median of ${runs} runs`);
for (const [name, job] of Object.entries(JOBS)) {
  const timesMs = [];
  for (let run = 0; run < warmUps + runs; run++) {
    const startedAt = performance.now();
    const sums = await job();
    if (run >= warmUps) timesMs.push(performance.now() - startedAt);
    deepStrictEqual(sums, expected);
  }
  const medianMs = timesMs.sort((a, b) => a - b)[Math.floor(runs / 2)];
  console.log(`  ${name}: ${Math.round((rowCount / medianMs) * 1000).toLocaleString("en")} rows a second`);
}
await sc.stop();
