import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { emlx, eventsDuring, message, multipart, sc, treeOf, withContent } from "./support.js";

const ACCOUNT = "V10/ada";
const STORE = `${ACCOUNT}/[Lists].mbox/dev.mbox/0A1B2C3D-0000-4000-8000-0123456789AB/Data/2/1`;
const detached = (name) =>
  `Content-Disposition: attachment; filename=${name}\nContent-Transfer-Encoding: base64\nX-Apple-Content-Length: 8\n\n`;

test("Apple Mail's folders give users and folders, and its other files are skipped", async () => {
  const root = treeOf({
    [`${STORE}/Messages/12001.emlx`]: emlx(message("wheel", "Grüße\nFrom here on\n")),
    [`${STORE}/Attachments/12002/2/old.eml`]: message("attached"),
    [`${ACCOUNT}/INBOX.imapmbox/Messages/7.emlx`]: emlx(message("old")),
    [`${ACCOUNT}/INBOX.imapmbox/Info.plist`]: "<plist/>",
    "V10/MailData/Envelope Index": "SQLite format 3\0",
  });
  const read = async (path) =>
    (await sc.mailFile(path).collect()).map(({ mailFields: at, body }) => [at.UserName, at.FolderName, body]);
  const listed = ["ada", "[Lists]/dev", "Grüße\nFrom here on\n"];
  for (const input of ["", "V10", ACCOUNT]) {
    expect(await read(join(root, input))).toEqual([["ada", "INBOX", "Text of old.\n"], listed]);
  }
  expect(await read(join(root, STORE, "Messages/12001.emlx"))).toEqual([listed]);
});

test("a partial message gets its parts back, and one that was never downloaded is named", async () => {
  const inner = multipart("mixed", "in", "\nText", detached("plan.pdf"));
  const root = treeOf({
    [`${STORE}/Messages/5.partial.emlx`]: emlx(
      withContent(multipart("mixed", "b", inner, detached("old.bin"), detached("lost.png"))),
    ),
    [`${STORE}/Attachments/5/1.2/.DS_Store`]: "x",
    [`${STORE}/Attachments/5/1.2/_plan.pdf`]: "%PDF",
    [`${STORE}/Messages/5.2.emlxpart`]: "Zmxv\ndXI=\n",
  });
  let records;
  const events = await eventsDuring(async () => (records = await sc.mailFile(root).collect()));
  expect(records.map(({ body }) => body)).toEqual(["Text"]);
  expect(records[0].attachments.map(({ fileName, data }) => [fileName, Buffer.from(data).toString()])).toEqual([
    ["plan.pdf", "%PDF"],
    ["old.bin", "flour"],
    ["lost.png", ""],
  ]);
  expect(events.filter(({ kind }) => kind === "warning").map((event) => event.message)).toEqual([
    expect.stringMatching(/5\.partial\.emlx is read without the bytes of lost\.png, as .*Attachments\/5\/3 is missing/),
  ]);
});

test("the parts that are stored apart count towards maxMessageSize", async () => {
  const root = treeOf({
    "Messages/5.partial.emlx": emlx(withContent(multipart("mixed", "b", detached("a.bin")))),
    "Attachments/5/1/a.bin": "x".repeat(2000),
  });
  await expect(sc.mailFile(root, { maxMessageSize: "1k" }).count()).rejects.toThrow(
    /5\.partial\.emlx: .*maxMessageSize/,
  );
});

test("changed line ends are read, and a file that is cut short is named", async () => {
  const whole = emlx(message("wheel", "It turns.\n"));
  const read = (content) => sc.mailFile(treeOf({ "1.emlx": content })).collect();
  expect(await read(whole.replaceAll("\n", "\r\n"))).toMatchObject([{ subject: "wheel", body: "It turns.\n" }]);
  await expect(read(whole.slice(0, 100))).rejects.toThrow(/1\.emlx: this Apple Mail file is corrupt or cut short/);
});
