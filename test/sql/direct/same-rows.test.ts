// Whatever the files hold, DuckDB reading them directly gives the rows, types, warnings and dead letters of our reader.
import { statSync } from "node:fs";
import { describe, expect } from "@jest/globals";
import { MIN_DIRECT_BYTES } from "../../../src/sql/direct/check-files.js";
import { describeWithSharedData, sharedData, tempDir } from "../../support/files.js";
import { sweep } from "../../support/sweep.js";
import { directoryWith, filesIn } from "../file-support.js";
import { csvZone, diceOf, jsonZone } from "./generate.js";
import { command, direct, fast, plain, readOutcome, streamOutcome } from "./outcomes.js";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** `outcomeOf` is given a Context. It goes on until DuckDB has read a file in `runs` of the cases. */
async function compare(runs: number, caseOf: (dice) => (sc) => Promise<object>) {
  let directRuns = 0;
  for (let seed = FIRST_SEED; directRuns < runs; seed++) {
    expect(seed - FIRST_SEED).toBeLessThan(10 * runs);
    const outcomeOf = caseOf(diceOf(seed));
    const before = direct.inPlace.size + direct.copied.size;
    const expected = await outcomeOf(plain);
    expect(direct.inPlace.size + direct.copied.size).toBe(before);
    expect({ seed, ...(await outcomeOf(fast)) }).toEqual({ seed, ...expected });
    if (direct.inPlace.size + direct.copied.size > before) directRuns++;
  }
}

function queryOf(dice, { names, inner = [] }) {
  const column = () => dice.pick([...names.map(quote), ...inner]);
  return dice.pick([
    "SELECT * FROM batch",
    "SELECT * FROM batch",
    `SELECT ${column()} AS a, ${column()} AS b FROM batch`,
    `SELECT ${column()} + 1 AS a FROM batch`,
    `SELECT ${column()} AS a FROM batch WHERE ${column()} IS NOT NULL ORDER BY 1`,
    "SELECT count(*) AS n FROM batch",
  ]);
}

describe.each([
  ["csv", csvZone],
  ["json", jsonZone],
])("%s", (format, zoneOf) => {
  sweep.scaled("sc.read", { quick: 1, full: 30 }, (runs) =>
    compare(runs, (dice) => {
      const zone = zoneOf(dice);
      const isPartitioned = dice.chance(0.2);
      const files = Object.entries(zone.filesAt()).map(([name, bytes], at) => [
        isPartitioned ? `k=${at % 3}/${name}` : name,
        bytes,
      ]);
      const directory = directoryWith(Object.fromEntries(files));
      const options = {
        ...zone.options,
        ...(dice.chance(0.8) && { onBadRecord: "skip" }),
        ...(dice.chance(0.4) && { schema: zone.ddl }),
      };
      const query = queryOf(dice, zone);
      return (sc) =>
        readOutcome(sc, () => {
          sc.read[format](directory, options).createOrReplaceTempView("batch");
          return sc.sql(query);
        });
    }),
  );

  sweep.scaled("millrace stream", { quick: 1, full: 12 }, (runs) =>
    compare(runs, (dice) => {
      const zone = zoneOf(dice);
      const flags = {
        format,
        ...zone.options,
        query: queryOf(dice, zone),
        schema: dice.chance(0.3) ? zone.ddl : undefined,
      };
      const [deliveries, root] = [[zone.filesAt(), zone.filesAt()], tempDir()];
      return (sc) => streamOutcome(sc, command(flags), deliveries, root);
    }),
  );

  sweep.scaled("stream.sql and saveAsParquetFiles", { quick: 1, full: 12 }, (runs) =>
    compare(runs, (dice) => {
      const zone = zoneOf(dice);
      const options = {
        ...zone.options,
        settle: 0,
        ...(zone.recordTypes && dice.chance(0.5) && { schema: zone.recordTypes }),
      };
      const [query, schema] = [dice.chance(0.7) && queryOf(dice, zone), dice.chance(0.2) ? zone.ddl : undefined];
      const [deliveries, root] = [[zone.filesAt(), zone.filesAt()], tempDir()];
      function define(ssc, landing, out) {
        const records = ssc[`${format}FileStream`](landing, options);
        if (query) records.sql(query, { schema }).saveAsParquetFiles(out);
        else records.saveAsParquetFiles(out, { schema });
      }
      return (sc) => streamOutcome(sc, define, deliveries, root);
    }),
  );
});

describeWithSharedData("every public file", () => {
  sweep.each(["csv", "json"])("read as %s", async (format) => {
    // A smaller file is never read directly.
    const paths = filesIn(sharedData())
      .map((name) => sharedData(name))
      .filter((path) => statSync(path).size >= MIN_DIRECT_BYTES);
    expect(paths.length).toBeGreaterThan(20);
    for (const path of paths) {
      const frameOf = (sc) => sc.read[format](path, { onBadRecord: "skip" });
      const outcome = await readOutcome(fast, frameOf);
      expect({ path, ...outcome }).toEqual({ path, ...(await readOutcome(plain, frameOf)) });
    }
  });
});
