export const LF = 0x0a;
export const CR = 0x0d;

/** The index just past the last LF or CR, or 0 if there is none. */
export function pastLastLineEnd(bytes: Buffer): number {
  const pastFeed = bytes.lastIndexOf(LF) + 1;
  return pastFeed + bytes.subarray(pastFeed).lastIndexOf(CR) + 1;
}

/** Yields the index just past each line terminator. CRLF counts as one. */
export function* lineEnds(bytes: Buffer): Generator<number, void> {
  let feed = bytes.indexOf(LF);
  let carriage = bytes.indexOf(CR);
  while (feed >= 0 || carriage >= 0) {
    const isLoneCarriage = carriage >= 0 && (feed < 0 || carriage < feed - 1);
    const past = (isLoneCarriage ? carriage : feed) + 1;
    yield past;
    if (feed >= 0 && feed < past) feed = bytes.indexOf(LF, past);
    if (carriage >= 0 && carriage < past) carriage = bytes.indexOf(CR, past);
  }
}
