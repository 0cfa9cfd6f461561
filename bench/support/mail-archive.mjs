import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { englishText, workPath } from "./inputs.mjs";

const USERS = 150;
const PARTS = 8;

/** Spreads whole numbers evenly over 0 to 1, the same on every run. */
function scatter(number) {
  let bits = Math.imul(number ^ (number >>> 16), 0x45d9f3b);
  bits = Math.imul(bits ^ (bits >>> 16), 0x45d9f3b);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** Shaped like the Enron corpus: filed by user and folder, with a dozen headers and a body of 1.5 kB on average. */
function messageOf(index, count, text) {
  const place = (index * USERS) / count;
  const user = Math.floor(place);
  const folderCount = 2 + Math.floor(190 * scatter(user) ** 8);
  const folder = `folder_${Math.floor((place - user) * folderCount)}`;
  const person = (draw) => `person.${Math.floor(5000 * scatter(8 * index + draw) ** 2)}@example.com`;
  const start = Math.floor(scatter(8 * index) * (text.length - 10_000));
  return {
    uuid: `00000000-0000-4000-8000-${String(index).padStart(12, "0")}`,
    from: person(1),
    to: [person(2), person(3)],
    cc: index % 4 === 0 ? [person(4)] : null,
    dateUtcEpoch: Date.UTC(2000, 0) + Math.floor(scatter(8 * index + 5) * 6e10),
    subject: text.slice(start, start + 30),
    mailFields: {
      "Message-ID": `<${Math.floor(scatter(8 * index + 6) * 1e8)}.${index}.JavaMail@example.com>`,
      "Mime-Version": "1.0",
      "Content-Type": "text/plain; charset=us-ascii",
      "Content-Transfer-Encoding": "7bit",
      "X-From": person(1),
      "X-To": `${person(2)}, ${person(3)}`,
      "X-cc": "",
      "X-bcc": "",
      "X-Folder": `\\User_${user}\\Notes Folders\\${folder}`,
      "X-Origin": `User-${user}`,
      "X-FileName": `user${user}.nsf`,
      UserName: `user-${user}`,
      FolderName: folder,
      FileName: `${index}.`,
    },
    body: text.slice(start, start + 100 + Math.floor(5600 * scatter(8 * index + 7) ** 3)),
  };
}

/** A directory of that many made-up MailRecords, as Avro with snappy. */
export async function mailArchive(count) {
  const path = workPath(`mail-${count}`);
  if (!existsSync(path)) {
    const [{ Context }, { MAIL_RECORD_SCHEMA }] = await Promise.all([import("millrace"), import("millrace/mail")]);
    const text = readFileSync((await englishText(1)).path, "utf8");
    const sc = new Context();
    const messages = sc.range(0, count, 1, PARTS).map((index) => messageOf(index, count, text));
    await messages.saveAsAvroFile(path, { schema: MAIL_RECORD_SCHEMA }).finally(() => sc.stop());
  }
  const bytes = readdirSync(path).reduce((sum, name) => sum + statSync(join(path, name)).size, 0);
  return { path, bytes, description: `${count.toLocaleString("en-US")} made-up MailRecords in ${PARTS} Avro files` };
}
