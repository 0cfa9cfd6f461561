import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { type MailRecord, saveAsFlinkMail } from "millrace/mail";
import { fileWith } from "../formats/reading.js";
import { tempDir } from "../support/files.js";
import { mailOf, sc } from "./support.js";

const FLINK = { delimiter: "#|#", recordDelimiter: "##//##", header: false } as const;

async function exported(messages: Partial<MailRecord>[], partitions?: number) {
  const path = join(tempDir(), "flink");
  expect(await saveAsFlinkMail(mailOf(messages, partitions), path)).toBe(messages.length);
  return path;
}

test("the layout is Flink's, with the time of the From line where there is one", async () => {
  const dateUtcEpoch = Date.UTC(2014, 8, 26, 8, 49, 58);
  const mailFields = { "Message-ID": "<b@x>", "In-Reply-To": "<a@x>", FromLineDate: "2014-09-27T01:02:03.000Z" };
  const path = await exported(
    [
      { uuid: "u1", from: "ada@x", dateUtcEpoch, subject: "Hi", body: 'one\n"two"\n' },
      { from: "bo@x", dateUtcEpoch, mailFields },
    ],
    1,
  );
  expect(readFileSync(join(path, "part-00000"), "utf8")).toBe(
    '<u1>#|#2014-09-26-08:49:58#|#ada@x#|#Hi#|#one\n"two"\n#|#null##//##' +
      "<b@x>#|#2014-09-27-01:02:03#|#bo@x#|##|##|#<a@x>##//##",
  );
});

test("any text comes back through csvFile", async () => {
  const piece = fc.constantFrom(
    "#|#",
    "##//##",
    "#",
    "|",
    "/",
    "//",
    '"',
    " ",
    "\n",
    "\r",
    "\r\n",
    "\\",
    "é😀",
    "null",
  );
  const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(""));
  const messages = fc.sample(fc.record({ from: text, subject: text, body: text }), { seed: 3, numRuns: 5000 });
  messages.push({ from: "", subject: "", body: '##//## "long"\r\n'.repeat(20_000) });
  const path = await exported(messages);
  const some = await sc.csvFile(path, { ...FLINK, includeFields: "00101" }).collect();
  expect(some).toEqual(messages.map(({ from, body }) => [from, body]));
  const all = await sc.csvFile(path, FLINK).collect();
  expect(all.map((row) => row.slice(3))).toEqual(messages.map(({ subject, body }) => [subject, body, "null"]));
});

test("includeFields works with a header and with a schema, and refuses a short row", async () => {
  const path = fileWith("a,b,c\n1,2,3\n4,5\n");
  const schema = { b: "integer" } as const;
  expect(await sc.csvFile(path, { includeFields: "01", schema }).collect()).toEqual([{ b: 2 }, { b: 5 }]);
  const named = sc.csvFile(path, { includeFields: "01", schema, header: false, skipLines: 1 });
  expect(await named.collect()).toEqual([{ b: 2 }, { b: 5 }]);
  await expect(sc.csvFile(path, { includeFields: "101" }).collect()).rejects.toThrow(/:3: it has 2 of the 3 fields/);
  await expect(sc.csvFile(path, { includeFields: "0001" }).collect()).rejects.toThrow("has only 3 columns");
  expect(() => sc.csvFile(path, { includeFields: "000" })).toThrow("at least one 1");
});
