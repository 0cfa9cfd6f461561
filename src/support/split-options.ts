import { checkOptions } from "./options.js";

/** Splits one options object by lists of names. A name may be in several lists; an option in none is an error. */
export function splitOptions<Parts extends object[]>(
  owner: string,
  options: object,
  names: { readonly [Part in keyof Parts]: readonly string[] },
): Parts {
  checkOptions(owner, options as Record<string, unknown>, [...new Set((names as readonly string[][]).flat())]);
  return names.map((known) =>
    Object.fromEntries(Object.entries(options).filter(([name]) => known.includes(name))),
  ) as Parts;
}
