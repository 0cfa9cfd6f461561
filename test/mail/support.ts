import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { tempDir } from "../support/files.js";
import { sc } from "../streaming/support.js";

export { sc };

/** A plain message. A header whose value is `undefined` is left out. */
export function message(subject, body = `Text of ${subject}.\n`, headers = {}) {
  const all = { From: "Ada <ada@example.org>", To: "bo@example.org", Date: "Mon, 7 May 2001 10:00:00 +0000" };
  const lines = Object.entries({ ...all, Subject: subject, ...headers }).filter(([, value]) => value !== undefined);
  return `${lines.map(([name, value]) => `${name}: ${value}\n`).join("")}\n${body}`;
}

export const FROM_LINE = "From ada@example.org Mon May  7 10:00:05 2001\n";

export const mbox = (...messages) => messages.map((text) => `${FROM_LINE}${text}\n`).join("");

export const withContentLength = (subject, body) =>
  message(subject, body, { "Content-Length": Buffer.byteLength(body) });

export function put(directory, name, content) {
  const path = join(directory, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export function treeOf(files) {
  const directory = tempDir();
  for (const [name, content] of Object.entries(files)) put(directory, name, content);
  return directory;
}

export const subjectsOf = (records) => records.map(({ subject }) => subject);

export const parse = async (content, options?) =>
  (await sc.mailFile(put(tempDir(), "a.eml", content), options).collect())[0];
export const latin1 = (text) => Buffer.from(text, "latin1");

export const multipart = (type, boundary, ...parts) =>
  `Content-Type: multipart/${type}; boundary="${boundary}"\n\n` +
  `${parts.map((part) => `--${boundary}\n${part}\n`).join("")}--${boundary}--\n`;
export const withContent = (content) => `From: ada@example.org\nSubject: parts\n${content}`;

export const emlx = (text) =>
  `${String(Buffer.byteLength(text)).padEnd(10)}\n${text}<?xml version="1.0"?>\n<plist version="1.0"><dict/></plist>\n`;

export async function eventsDuring(action) {
  const events = [];
  const subscription = sc.events$.subscribe((event) => events.push(event));
  await action().finally(() => subscription.unsubscribe());
  return events;
}
