// avsc writes names into the code that it generates, and uses them as keys of plain objects. So it is only ever given
// names that are safe in both places.

const ESCAPE_PREFIX = "_x_";

/** An identifier that stands for any text. Two different texts never share one. */
export function escapeName(name: string): string {
  return ESCAPE_PREFIX + Buffer.from(name, "utf16le").toString("hex");
}

/** A field keeps its name where that is safe, so that avsc's record can be given out as it is. */
export function safeFieldName(name: string): string {
  const isSafe = /^[A-Za-z_]\w*$/.test(name) && !(name in Object.prototype) && !name.startsWith(ESCAPE_PREFIX);
  return isSafe ? name : escapeName(name);
}
