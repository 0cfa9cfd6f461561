import { linkSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { describeWithSharedData, sharedData, tempDir } from "../support/files.js";
import { eventsDuring, mbox, message, put, sc, subjectsOf, treeOf } from "./support.js";

async function placesIn(path) {
  const records = await sc.mailFile(path).collect();
  return Object.fromEntries(records.map(({ subject, mailFields: at }) => [subject, `${at.UserName}|${at.FolderName}`]));
}

test("any mix of layouts gives users and folders, and index files are skipped", async () => {
  const root = treeOf({
    "ada/_sent_mail/1.": message("enron"),
    "ada/inbox/saved/1.": message("nested"),
    "ada/new/1.": message("named new"),
    "ada/tmp/1.": message("named tmp"),
    "bo/Maildir/cur/1.host:2,S": message("seen"),
    "bo/Maildir/new/2.host": message("fresh"),
    "bo/Maildir/tmp/3.host": message("undelivered"),
    "bo/Maildir/.Sent/cur/4.host:2,": message("sent"),
    "bo/Maildir/.Sent/maildirfolder": "",
    "bo/Maildir/dovecot.index.log": "\x01\x02",
    "bo/Maildir/dovecot-uidlist": "3 V1 N5\n",
    "cy/lists/dev.mbox.gz": gzipSync(mbox(message("packed"))),
    "cy/lists/dev.msf": "// index",
    "cy/saved/note.eml": `From cy Mon May  7 10:00:05 2001\n${message("single", mbox(message("quoted")))}`,
    ".git/HEAD": "ref",
  });
  expect(await placesIn(root)).toEqual({
    enron: "ada|_sent_mail",
    nested: "ada|inbox/saved",
    "named new": "ada|new",
    "named tmp": "ada|tmp",
    seen: "bo|INBOX",
    fresh: "bo|INBOX",
    sent: "bo|.Sent",
    packed: "cy|lists/dev",
    single: "cy|saved",
  });
  expect(await placesIn(join(root, "bo/Maildir"))).toEqual({ seen: "bo|INBOX", fresh: "bo|INBOX", sent: "bo|.Sent" });
  expect(await placesIn(`${root}/a*/inbox,${root}/bo/Maildir/.Sent/cur`)).toEqual({
    nested: "ada|inbox/saved",
    sent: "bo|.Sent",
  });
});

test("a uuid depends on the message and its place, not on the input path or on flags", async () => {
  const root = treeOf({ "a/new/1.host": message("same"), "b/new/1.host": message("same"), "a/cur/.keep": "" });
  const uuidsIn = (path) => sc.mailFile(path, { fields: ["uuid"] }).collect();
  const [inA, inB] = await uuidsIn(root);
  expect(inA).not.toEqual(inB);
  linkSync(join(root, "a/new/1.host"), join(root, "a/cur/1.host:2,S"));
  expect(await uuidsIn(join(root, "a"))).toEqual([inA]);
  expect(await uuidsIn(join(root, "a/cur/1.host:2,S"))).toEqual([inA]);
});

test("a message that moves after the listing is still read", async () => {
  const root = treeOf({ "new/1.host": message("a"), "cur/2.host:2,": message("b") });
  const mail = sc.mailFile(root);
  const before = await mail.collect();
  renameSync(join(root, "new/1.host"), join(root, "cur/1.host:2,S"));
  renameSync(join(root, "cur/2.host:2,"), join(root, "cur/2.host:2,RS"));
  expect(await mail.collect()).toEqual(before);
});

test.each([
  ["notes.txt", "Dear diary,\n"],
  ["notes.txt", "From the start it was odd.\nNote: very.\n"],
  ["settings.yml", "date: 2001-05-07\nsubject: physics\n"],
  ["photo.png", "\x89PNG\r\n\x1a\n\0\0"],
  ["takeout.zip", "PK\x03\x04\0\0"],
  ["empty.eml", ""],
])("%s with %j is a bad record", async (name, content) => {
  const root = treeOf({ [name]: content, "z.eml": message("good") });
  await expect(sc.mailFile(root).count()).rejects.toThrow(
    new RegExp(`Bad record at .*${name}.*: it is (not mail|empty)`),
  );
  const events = await eventsDuring(async () => {
    expect(subjectsOf(await sc.mailFile(root, { onBadRecord: "skip" }).collect())).toEqual(["good"]);
  });
  expect(events).toContainEqual(expect.objectContaining({ kind: "recordsSkipped", count: 1 }));
});

test("hidden and empty files get a warning", async () => {
  const events = await eventsDuring(() => sc.mailFile(treeOf({ ".old": mbox(message("a")), Trash: "" })).count());
  const warnings = events.filter(({ kind }) => kind === "warning").map((event) => event.message);
  expect(warnings).toEqual([expect.stringMatching(/\.old is not read/), expect.stringMatching(/Trash is empty/)]);
});

test("Avro of other records is not taken for mail, whatever fields are asked for", async () => {
  const path = join(tempDir(), "out");
  const schema = { type: "record", name: "Person", fields: [{ name: "name", type: "string" }] };
  await sc.parallelize([{ name: "Ada" }], 1).saveAsAvroFile(path, { schema });
  await expect(sc.mailFile(path, { fields: ["mailFields"] }).count()).rejects.toThrow(/not MailRecords/);
});

test("options are checked", () => {
  expect(() => sc.mailFile("x", { fields: ["sender"] })).toThrow(/fields must be one of "uuid"/);
  expect(() => sc.mailFile("x", { field: ["from"] })).toThrow(/Did you mean "fields"/);
});

describeWithSharedData("an Outlook file", () => {
  test("that is cut short is an error", async () => {
    const path = put(tempDir(), "cut.pst", readFileSync(sharedData("pst", "testPST.pst")).subarray(0, 200_000));
    await expect(sc.mailFile(path, { onBadRecord: "skip" }).count()).rejects.toThrow(/cut\.pst: .*cut short/);
  });
});
