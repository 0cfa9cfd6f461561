import type { Clues } from "./charset.js";
import { parseMailDate } from "./date.js";
import type { Header } from "./headers.js";
import { mailparserAddresses } from "./libraries.js";
import { decodeWords } from "./words.js";

/** The lines that introduce a message that is forwarded inline, in mailparser's layout. */
export function headerSummary(headers: readonly Header[], clues: Clues): string {
  const lines = ["From", "Subject", "Date", "To", "Cc", "Bcc"].flatMap((name) => {
    const values = headers.filter(({ key, value }) => key === name.toLowerCase() && value).map(({ value }) => value);
    return values.length > 0 ? `${name}: ${formatHeader(name, values, clues)}` : [];
  });
  return `\n${lines.join("\n")}\n`;
}

/** A date that cannot be parsed is shown as it was written. */
function formatHeader(name: string, values: string[], clues: Clues): string {
  if (name === "Subject") return decodeWords(values[0].replaceAll("\t", " "), clues);
  if (name !== "Date") return mailparserAddresses().parseAddressHeader(values).text;
  const timeMs = parseMailDate(values[0]);
  return timeMs === undefined ? values[0] : new Date(timeMs).toUTCString();
}
