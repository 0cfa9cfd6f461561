import type * as kafka from "@platformatic/kafka";

export type Library = typeof kafka;

let loaded: Library | undefined;

/** Imports @platformatic/kafka on first use, because it is slow to load. */
export async function loadLibrary(): Promise<Library> {
  return (loaded ??= await import("@platformatic/kafka"));
}

/** Returns the library. Call it only after `loadLibrary` has resolved. */
export const library = (): Library => loaded!;
