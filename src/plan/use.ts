// What later steps do with a value. The driver works it out from their functions, and workers act on it.

/** The value goes where it cannot be followed, so any part of it may be read, changed or kept. */
export const UNKNOWN = "unknown";

/** A value that is not kept, and whose parts are reached only in these ways. */
export interface KnownUse {
  /** The fields that are read by name, or the items that are read by a fixed index. */
  readonly fields: ReadonlyMap<string, Use>;
  /** Set if any part may be read, as by a loop or a computed key. */
  readonly items: Use | undefined;
  /** Whether a field may be assigned or deleted. */
  readonly isChanged: boolean;
  /** Whether a step needs it to be a pair, and so shows it in an error if it is not. */
  readonly isPair: boolean;
  /** The number of uses in this tree. */
  readonly size: number;
}

export type Use = KnownUse | typeof UNKNOWN;

/** A tree can double with each step. One that outgrows this counts as unknown. */
const MAX_SIZE = 1000;

/** At most its type or its identity matters. */
export const UNREAD: KnownUse = { fields: new Map(), items: undefined, isChanged: false, isPair: false, size: 1 };

const sizeOf = (use: Use | undefined): number => (use === undefined ? 0 : use === UNKNOWN ? 1 : use.size);

export function useWith(parts: Partial<Omit<KnownUse, "size">>): Use {
  const use = { ...UNREAD, ...parts };
  use.size = 1 + sizeOf(use.items);
  for (const field of use.fields.values()) use.size += sizeOf(field);
  return use.size > MAX_SIZE ? UNKNOWN : use;
}

export const readsField = (name: string, use: Use): Use => useWith({ fields: new Map([[name, use]]) });
export const readsItems = (items: Use): Use => useWith({ items });
export const readsPair = (key: Use, value: Use): Use =>
  useWith({ fields: new Map<string, Use>().set("0", key).set("1", value), isPair: true });

function both(a: Use, b: Use): Use {
  if (a === UNKNOWN || b === UNKNOWN) return UNKNOWN;
  if (a === UNREAD || b === UNREAD) return a === UNREAD ? b : a;
  const fields = new Map(a.fields);
  for (const [name, use] of b.fields) fields.set(name, both(fields.get(name) ?? UNREAD, use));
  const items = a.items && b.items ? both(a.items, b.items) : (a.items ?? b.items);
  return useWith({ fields, items, isChanged: a.isChanged || b.isChanged, isPair: a.isPair || b.isPair });
}

export const allOf = (uses: readonly Use[]): Use => uses.reduce(both, UNREAD);

/** The only fields of a plain object that can matter, or `undefined` if any may. */
export function fieldsRead(use: Use): string[] | undefined {
  return use === UNKNOWN || use.items || use.isPair ? undefined : [...use.fields.keys()];
}

/** The use of one field of a plain object. A changed or looped-over object may have a method that reaches any field. */
export function fieldUse(use: Use, name: string): Use {
  return use === UNKNOWN || use.isChanged || use.items || use.isPair ? UNKNOWN : (use.fields.get(name) ?? UNREAD);
}

/** The use of one item of an array of this length. */
export function itemUse(use: Use, index: number, length: number): Use {
  if (use === UNKNOWN || use.isChanged || (use.isPair && length !== 2)) return UNKNOWN;
  return both(use.fields.get(String(index)) ?? UNREAD, use.items ?? UNREAD);
}

/** The use of an item of an array, where neither its index nor the length is known. */
export function anyItemUse(use: Use): Use {
  if (use === UNKNOWN || use.isChanged || use.isPair) return UNKNOWN;
  return allOf([use.items ?? UNREAD, ...[...use.fields].flatMap(([name, item]) => (/^\d+$/.test(name) ? [item] : []))]);
}

const keys = new WeakMap<KnownUse, string>();

/** Uses with the same key are the same. */
export function useKey(use: Use): string {
  if (use === UNKNOWN) return "?";
  if (!keys.has(use)) {
    const fields = [...use.fields].map(([name, field]) => JSON.stringify(name) + useKey(field));
    keys.set(
      use,
      `(${Number(use.isChanged)}${Number(use.isPair)}${use.items ? useKey(use.items) : ""}${fields.join()})`,
    );
  }
  return keys.get(use)!;
}
