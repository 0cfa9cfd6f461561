import { BoundedCache } from "../../support/bounded-cache.js";
import { dateRewriter } from "./dates.js";
import { numberRewriter } from "./numbers.js";
import type { Notation, Rewriter } from "./options.js";

/** The types whose text depends on the notation. */
export type NotatedKind = "number" | "date" | "timestamp";

/** Every file of a job asks for the same few, and a pattern is slow to compile beside reading a small file. */
const rewriters = new BoundedCache<string, Rewriter>(256);

const cached = (key: readonly unknown[], make: () => Rewriter): Rewriter => rewriters.obtain(JSON.stringify(key), make);

/** Returns `undefined` if the notation leaves this kind in the plain form. */
export function rewriterOf(kind: NotatedKind | undefined, notation: Notation): Rewriter | undefined {
  const { decimalMark, groupingMark, dateFormat, timestampFormat, locale } = notation;
  if (kind === "number" && decimalMark) return cached([0, decimalMark, groupingMark], () => numberRewriter(notation));
  if (kind === "number" || kind === undefined) return undefined;
  const [asDay, asTime] = [dateFormat, timestampFormat].map((pattern) =>
    pattern === undefined ? undefined : cached([pattern, locale], () => dateRewriter(pattern, locale)),
  );
  if (kind === "date" && asDay) return (text) => withoutTime(text, asDay(text));
  if (!asDay || !asTime) return asTime ?? asDay;
  // A column of timestamps may have bare dates among them.
  return (text) => {
    const time = asTime(text);
    return time === undefined || time === text ? (asDay(text) ?? time) : time;
  };
}

/** As in Spark, a `dateFormat` may describe a time of day, which a date drops. */
const withoutTime = (text: string, iso: string | undefined): string | undefined =>
  iso === text ? iso : iso?.slice(0, iso.indexOf("T"));
