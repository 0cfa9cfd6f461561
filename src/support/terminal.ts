const COLOUR_CODES = { red: 31, green: 32, yellow: 33, cyan: 36, grey: 90 };

export type Colour = keyof typeof COLOUR_CODES;

/** Whether a stream is a terminal that obeys control codes. */
export function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== "dumb";
}

export function hasColour(stream: NodeJS.WriteStream): boolean {
  return isTerminal(stream) && !process.env.NO_COLOR;
}

/** Colours text for standard error, if that takes colour. */
export function paint(colour: Colour, text: string): string {
  return hasColour(process.stderr) ? `\x1b[${COLOUR_CODES[colour]}m${text}\x1b[39m` : text;
}

/** Passes every later write to a stream through `change`. Returns a function that writes without it. */
export function interceptWrites(
  stream: NodeJS.WriteStream,
  change: (chunk: string | Uint8Array) => string | Uint8Array,
): (text: string) => void {
  const write = stream.write.bind(stream) as (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => write(change(chunk), ...rest);
  return write;
}
