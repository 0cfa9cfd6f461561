import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";

/** Throws unless the format version `found` is between `oldest` and `known`. `what` names the data in the error. */
export function checkVersion(what: string, found: unknown, known: number, oldest = known): void {
  if (typeof found === "number" && found >= oldest && found <= known) return;
  const isNewer = typeof found === "number" && found > known;
  throw new MillraceError(
    isNewer
      ? `${what} has format version ${found}, and this Millrace reads version ${known}. Upgrade Millrace.`
      : `${what} is damaged or was written by another kind of source: its version is ${show(found)}. ` +
          `Restore the checkpoint, or give the stream a new one.`,
  );
}
