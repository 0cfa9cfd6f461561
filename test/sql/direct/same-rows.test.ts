// Whatever the files hold, DuckDB reading them directly gives the rows, types, warnings and dead letters of our reader.
import { statSync } from "node:fs";
import { describe, expect } from "@jest/globals";
import { MIN_DIRECT_BYTES } from "../../../src/sql/direct/check-files.js";
import { describeWithSharedData, sharedData, tempDir } from "../../support/files.js";
import { sweep } from "../../support/sweep.js";
import { directoryWith, filesIn } from "../file-support.js";
import { csvZone, diceOf, jsonZone, ODD_JSON, ODD_TEXTS } from "./generate.js";
import { command, direct, fast, plain, readOutcome, streamOutcome } from "./outcomes.js";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** `outcomeOf` is given a Context. It fails unless DuckDB read a file in a good share of the runs. */
async function compare(runs: number, caseOf: (dice) => (sc) => Promise<object>) {
  let directRuns = 0;
  for (let seed = FIRST_SEED; seed < FIRST_SEED + runs; seed++) {
    const outcomeOf = caseOf(diceOf(seed));
    const before = direct.inPlace.size + direct.copied.size;
    const expected = await outcomeOf(plain);
    expect(direct.inPlace.size + direct.copied.size).toBe(before);
    expect({ seed, ...(await outcomeOf(fast)) }).toEqual({ seed, ...expected });
    if (direct.inPlace.size + direct.copied.size > before) directRuns++;
  }
  expect(directRuns).toBeGreaterThan(runs / 5);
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
  sweep.scaled("sc.read", { quick: 4, full: 150 }, (runs) =>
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

  sweep.scaled("millrace stream", { quick: 2, full: 60 }, (runs) =>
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

  sweep.scaled("stream.sql and saveAsParquetFiles", { quick: 2, full: 60 }, (runs) =>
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

describe("one odd value among regular ones", () => {
  const REGULAR = {
    BIGINT: "12",
    DOUBLE: "12.5",
    "DECIMAL(9,2)": "12.5",
    BOOLEAN: "true",
    DATE: '"2024-01-31"',
    TIMESTAMP: '"2024-01-31T10:00:00Z"',
    STRING: '"some text"',
  };
  const ODD = {
    csv: ODD_TEXTS.map((text) => `"${text.replaceAll('"', '""')}"`),
    json: [...ODD_TEXTS.map((text) => JSON.stringify(text)), ...ODD_JSON],
  };
  const padding = "x".repeat(100);
  const fileOf = {
    csv: (values) => `v,pad\n${values.map((value) => `${value},${padding}\n`).join("")}`,
    json: (values) => values.map((value) => `{"v":${value},"pad":"${padding}"}\n`).join(""),
  };

  sweep.each(Object.keys(ODD).flatMap((format) => Object.keys(REGULAR).map((type) => [format, type])))(
    "in %s, as %s",
    async (format, type) => {
      // The odd value comes three times, since the kernel treats a value differently once it has seen one like it.
      const files = ODD[format].map((odd, at) => [
        `${1000 + at}`,
        fileOf[format]([...Array(90).fill(REGULAR[type]), odd, odd, odd]),
      ]);
      const directory = directoryWith(Object.fromEntries(files));
      const frameOf = (sc) => sc.read[format](directory, { onBadRecord: "skip", schema: `v ${type}` });
      expect(await readOutcome(fast, frameOf)).toEqual(await readOutcome(plain, frameOf));
      expect(direct.inPlace.size).toBeGreaterThan(0);
    },
  );

  sweep.each(Object.keys(ODD).flatMap((format) => ["DOUBLE", "TIMESTAMP"].map((type) => [format, type])))(
    "in %s, inferred beside a %s",
    async (format, type) => {
      for (const odd of ODD[format]) {
        const directory = directoryWith({ a: fileOf[format]([...Array(90).fill(REGULAR[type]), odd, odd, odd]) });
        const frameOf = (sc) => sc.read[format](directory, { onBadRecord: "skip" });
        expect({ odd, ...(await readOutcome(fast, frameOf)) }).toEqual({ odd, ...(await readOutcome(plain, frameOf)) });
      }
      expect(direct.inPlace.size).toBeGreaterThan(5);
    },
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
