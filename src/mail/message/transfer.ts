const ESCAPE = /=(?:([0-9a-f]{2})|[ \t]*(?:\r?\n|$))/gi;

/** Undoes a Content-Transfer-Encoding. */
export function decodeTransfer(bytes: Buffer, encoding: string): Buffer {
  if (encoding === "base64") {
    // Node stops at the first padding, but some programs pad every line.
    const runs = bytes.toString("latin1").split(/=+/);
    return Buffer.concat(runs.map((run) => Buffer.from(run, "base64")));
  }
  if (encoding !== "quoted-printable") return bytes;
  const unescape = (_: string, hex: string | undefined): string => (hex ? String.fromCharCode(parseInt(hex, 16)) : "");
  return Buffer.from(bytes.toString("latin1").replace(ESCAPE, unescape), "latin1");
}
