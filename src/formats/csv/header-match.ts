// The one rule for matching column names to a header, whether they come from a schema or from another file.

/** Letter case, padding and the way that accents are encoded do not tell two names apart. */
export const headerKey = (name: string): string => name.normalize().replace(/\s+/g, " ").trim().toLowerCase();

/** The position of each name in the header, or -1. An exact match comes first, and no column is matched twice. */
export function matchHeader(names: readonly string[], header: readonly string[]): number[] {
  const exact = new Map(header.map((name, at) => [name, at]));
  const positions = names.map((name) => exact.get(name) ?? -1);
  if (!positions.includes(-1)) return positions;
  const taken = new Set(positions);
  const free = new Map<string, number>();
  for (let at = header.length - 1; at >= 0; at--) if (!taken.has(at)) free.set(headerKey(header[at]), at);
  return positions.map((position, at) => {
    if (position >= 0) return position;
    const key = headerKey(names[at]);
    const found = free.get(key) ?? -1;
    free.delete(key);
    return found;
  });
}
