import type * as kafka from "@platformatic/kafka";

export type Library = typeof kafka;

let loaded: Library | undefined;

/** The client takes a while to load, so it waits for the first connection. */
export async function loadLibrary(): Promise<Library> {
  return (loaded ??= await import("@platformatic/kafka"));
}

/** For code that runs only after `loadLibrary`. */
export const library = (): Library => loaded!;
