import { readdirSync } from "node:fs";
import { join } from "node:path";
import { originOf } from "../../src/plan/origin.js";
import { Scope } from "../../src/plan/scope.js";
import { materializeResult, resultOf } from "../../src/sql/stream/result.js";
import { sc, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { describeSinkContract } from "../support/contracts.js";

describeSinkContract("saveAsParquetFiles", () => {
  const folder = tempDir();
  const origin = originOf("sql");
  const planOf = (rows) =>
    sc.sqlEngine.run(origin, undefined, async (query) =>
      materializeResult(
        query,
        origin,
        new Scope(),
        await query.sqlOf(sc.createDataFrame(rows, "value STRING").relation),
      ),
    );
  const visibleNames = (path) =>
    readdirSync(path)
      .filter((name) => !/^[._]/.test(name))
      .sort();
  return {
    create() {
      const { ssc } = streamIn(tempDir());
      ssc.queueStream([]).saveAsParquetFiles(join(folder, "batch"), { compression: "none" });
      const [sink] = ssc.graph.sinks;
      return { isTaken: (timeMs) => sink.isTaken(timeMs), write: async (plan, batch) => sink.write(await plan, batch) };
    },
    dataOf: planOf,
    async failingAfter(records) {
      const plan = await planOf(records);
      const { select } = resultOf(plan);
      resultOf(plan).select = (columns) => ({
        toSql: async (query) => `${await query.sqlOf(select(columns))} UNION ALL SELECT error('broken')`,
      });
      return plan;
    },
    async visible() {
      const batches = visibleNames(folder).map((name) => sc.read.parquet(join(folder, name)).collect());
      return (await Promise.all(batches)).flat().map(({ value }) => value);
    },
  };
});
