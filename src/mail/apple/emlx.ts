// Apple Mail's .emlx files: a line with the message's length, the message, and a property list with its flags.
import { LF } from "../../formats/chunks.js";

/** The message, or `undefined` if the file is cut short or its length is wrong. */
export function messageInEmlx(file: Buffer): Buffer | undefined {
  const start = file.indexOf(LF) + 1;
  const end = start + parseInt(file.toString("latin1", 0, start));
  if (end <= file.length && /^\s*(?:<\?xml|<plist|$)/.test(file.toString("latin1", end, end + 16))) {
    return file.subarray(start, end);
  }
  // A tool that changes line ends makes the length wrong, but leaves the property list.
  const listStart = file.lastIndexOf("<?xml");
  const hasList = listStart > start && file.toString("latin1", Math.max(0, file.length - 16)).includes("</plist>");
  return hasList ? file.subarray(start, listStart) : undefined;
}
