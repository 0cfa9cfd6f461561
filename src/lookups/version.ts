// Reads one version of a lookup.
import { LookupLoad } from "../builders/lookup-load.js";
import { nextMoment, Provenance, type FileListing } from "../builders/provenance.js";
import { labelOf } from "../plan/origin.js";
import { listedFiles, type Files } from "../streaming/file-changes.js";
import { MillraceError, sureToRepeat } from "../support/errors.js";
import type { LookupSettings, Snapshot } from "./lookup.js";

export interface Version<Copy extends Snapshot> {
  readonly snapshot: Copy;
  readonly listings: readonly FileListing[];
  readonly files: Files;
  /** The readers and lookups that it read, and that were made outside the user's function. */
  readonly outside: Provenance;
  readonly startedAt: number;
}

/** The files could be read, but what they hold is refused. Reading them again would not help. */
export class UnfitVersion extends MillraceError {}

export function readVersion<Copy extends Snapshot>(
  settings: LookupSettings<Copy>,
  previous: Version<Copy> | undefined,
): Promise<Version<Copy>> {
  const load = new LookupLoad();
  const startedAt = nextMoment();
  return load.run(async () => {
    const snapshot = await settings.copy(previous?.snapshot);
    const listings = [...load.listings].filter(({ files }) => files);
    const outside = load.reads.reduce((all, read) => all.add(read()), new Provenance());
    for (const listing of listings) outside.listings.delete(listing);
    const version = { snapshot, listings, files: listedFiles(listings), outside, startedAt };
    const refusal = refusalOf(settings, version, previous);
    if (refusal === undefined) return version;
    snapshot.free();
    throw sureToRepeat(new UnfitVersion(refusal));
  });
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function refusalOf<Copy extends Snapshot>(
  { origin, minRecords }: LookupSettings<Copy>,
  { snapshot, listings, outside }: Version<Copy>,
  previous: Version<Copy> | undefined,
): string | undefined {
  if (listings.length === 0 && outside.lookups.size === 0) {
    return (
      `The function given to ${labelOf(origin)} makes no reader of files, so there is nothing to watch. ` +
      `Call the reader inside it, as in ssc.lookup(() => sc.csvFile("prices.csv")).`
    );
  }
  if (snapshot.recordCount >= (minRecords ?? (previous?.snapshot.recordCount ? 1 : 0))) return undefined;
  return `The table in ${pathsOf(listings).join(", ") || labelOf(origin)} has ${counted(snapshot.recordCount, "record")}. If it is complete, set minRecords to ${snapshot.recordCount}.`;
}

export const pathsOf = (listings: readonly FileListing[]): string[] => [
  ...new Set(listings.flatMap(({ paths }) => paths)),
];
