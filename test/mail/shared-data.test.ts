import { readFileSync } from "node:fs";
import { expect, test } from "@jest/globals";
import { describeWithSharedData, sharedData } from "../support/files.js";
import { sc, subjectsOf } from "./support.js";

const expectedIn = (folder) => JSON.parse(readFileSync(sharedData(folder, "expected.json"), "utf8"));

function groupBy(records, field) {
  const groups = {};
  for (const record of records) (groups[record.mailFields[field]] ??= []).push(record);
  return groups;
}

const mapValues = (object, fn) => Object.fromEntries(Object.entries(object).map(([key, value]) => [key, fn(value)]));

describeWithSharedData("public mail files", () => {
  test("each .eml gives its headers and attachments", async () => {
    const byName = groupBy(await sc.mailFile(sharedData("eml", "*.eml")).collect(), "FileName");
    const actual = mapValues(byName, ([mail]) => ({
      ...mail,
      attachmentNames: (mail.attachments ?? []).map(({ fileName }) => fileName),
    }));
    const expected = mapValues(expectedIn("eml"), (mail) => ({
      ...mail,
      ...(mail.subject === null && { subject: "" }),
      ...(mail.dateUtcEpoch === null && { dateUtcEpoch: 0 }),
    }));
    expect(actual).toMatchObject(expected);
  });

  test("each mbox gives its messages, the same in one partition and in many", async () => {
    const read = (partitions) => sc.mailFile(sharedData("mbox", "*.mbox"), partitions).collect();
    const records = await read(1);
    const actual = mapValues(groupBy(records, "FileName"), (mails) => ({
      messages: mails.length,
      messageIds: mails.map(({ mailFields }) => mailFields["Message-ID"]),
    }));
    expect(actual).toEqual(expectedIn("mbox"));
    expect((await read(37)).map(({ uuid }) => uuid)).toEqual(records.map(({ uuid }) => uuid));
    const htmlOnly = records.filter(({ mailFields }) => mailFields.FileName === "nexus-html-only.mbox");
    for (const { body } of htmlOnly) expect(body).toMatch(/^[^<]{50,}$/);
  });

  test("each Outlook file gives its mail, folder by folder, with text", async () => {
    for (const [name, expected] of Object.entries(expectedIn("pst"))) {
      const records = await sc.mailFile(sharedData("pst", name)).collect();
      const folders = mapValues(groupBy(records, "FolderName"), (mails) => ({
        count: mails.length,
        subjects: subjectsOf(mails).sort(),
      }));
      expect({ messages: records.length, folders }).toEqual(expected);
      for (const { body, from, dateUtcEpoch } of records) {
        expect([body.trim() !== "", from !== "", dateUtcEpoch > 0]).toEqual([true, true, true]);
        expect(body).not.toMatch(/<html|\\rtf/i);
      }
    }
  });

  test("the Enron tree gives its users and folders", async () => {
    const records = await sc.mailFile(sharedData("enron", "maildir")).collect();
    const users = mapValues(groupBy(records, "UserName"), (mails) => ({
      messages: mails.length,
      folders: mapValues(groupBy(mails, "FolderName"), ({ length }) => length),
    }));
    expect({ messages: records.length, users }).toEqual(expectedIn("enron"));
    expect(new Set(records.map(({ uuid }) => uuid)).size).toBe(records.length);
  });
});
