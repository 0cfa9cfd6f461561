// `StreamingContext.lookup`: validates the arguments, and makes the RDD or the DataFrame that stands for every version.
import { Lookup, type Snapshot } from "../../lookups/lookup.js";
import { copyRecords, lookupNode, type RecordSnapshot } from "../../lookups/records.js";
import { copyRows, lookupRelation, type RowSnapshot } from "../../lookups/rows.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Relation } from "../../sql/relation.js";
import { MillraceError } from "../../support/errors.js";
import { checkOptions, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { parseDuration, type Duration } from "../../support/units.js";
import { nodeOf, RDDBase } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import { DataFrame } from "../sql/dataframe.js";
import type { StreamingContext } from "./streaming-context.js";

/** The options of `StreamingContext.lookup`. */
export interface LookupOptions {
  /** The time between checks of the files. By default a few local files are checked before each batch, and remote ones every 10 s. */
  readonly poll?: Duration | undefined;
  /** How long changed files must stay unchanged before they are read. By default it depends on how they were written. */
  readonly settle?: Duration | undefined;
  /** A version with fewer records is refused. By default only an empty one is, if the version in use has records. */
  readonly minRecords?: number | undefined;
}

const EXAMPLE = 'as in ssc.lookup(() => sc.csvFile("prices.csv"))';

export function lookupOf(
  ssc: StreamingContext,
  origin: Origin,
  read: () => unknown,
  options: LookupOptions,
): RDD<unknown> | DataFrame<unknown> {
  if (typeof read !== "function") {
    throw new MillraceError(`lookup needs a function that reads the files, ${EXAMPLE}, but got ${show(read)}.`);
  }
  checkOptions(origin.name, options, ["poll", "settle", "minRecords"]);
  const durationOf = (name: "poll" | "settle"): number | undefined =>
    options[name] === undefined ? undefined : parseDuration(name, options[name]);
  const { minRecords } = options;
  const sc = ssc.sparkContext;
  const settings = {
    engine: sc.driver.engine,
    origin,
    stream: () => ssc.settings,
    pollMs: durationOf("poll"),
    settleMs: durationOf("settle"),
    minRecords: minRecords === undefined ? undefined : checkWholeNumber("minRecords", minRecords, 0),
  };
  function add<Copy extends Snapshot>(copy: (previous: Copy | undefined) => Promise<Copy>): Lookup<Copy> {
    const lookup = new Lookup({ ...settings, copy });
    ssc.graph.addLookup(lookup);
    return lookup;
  }
  function relationOf(result: unknown): Relation {
    if (result instanceof DataFrame && result.context === sc) return result.relation;
    throw new MillraceError(
      `The function given to ${labelOf(origin)} must return an RDD or a DataFrame of the stream's Context, without await, ` +
        `${EXAMPLE}, but returned ${show(result)}.`,
    );
  }

  // Readers are lazy, so this reads nothing. It shows which kind the lookup is, and checks the readers' arguments.
  const sample = read();
  if (sample instanceof RDDBase) {
    nodeOf(sc, origin.name, sample);
    const lookup = add<RecordSnapshot>(async () => copyRecords(sc.driver, origin, nodeOf(sc, origin.name, read())));
    return sc.rddOf(lookupNode(sc.driver, lookup));
  }
  relationOf(sample);
  const lookup = add<RowSnapshot>(async (previous) => copyRows(sc.sqlEngine, origin, relationOf(read()), previous));
  return sc.dataFrameOf(lookupRelation(lookup));
}
