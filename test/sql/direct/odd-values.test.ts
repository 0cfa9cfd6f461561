// Text that DuckDB and our reader both accept, and might read differently, gives the same rows either way.
import { describe, expect } from "@jest/globals";
import { sweep } from "../../support/sweep.js";
import { directoryWith } from "../file-support.js";
import { ODD_JSON, ODD_TEXTS } from "./generate.js";
import { direct, fast, plain, readOutcome } from "./outcomes.js";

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

  sweep.allButFirst(Object.keys(ODD).flatMap((format) => Object.keys(REGULAR).map((type) => [format, type])))(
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
