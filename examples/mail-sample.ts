import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MillraceError } from "millrace";
import { runBatchExample } from "./support/batch.js";
import { madeUpMail } from "./support/made-up-mail.js";

runBatchExample({ name: "mail-sample" }, async (_, { outpath, quiet }) => {
  if (existsSync(outpath)) throw new MillraceError(`${outpath} exists already. Name a new directory.`);
  // Enron's layout: user/folder/1., user/folder/2. and so on.
  const counts = new Map<string, number>();
  for (const { folder, text } of madeUpMail()) {
    counts.set(folder, (counts.get(folder) ?? 0) + 1);
    mkdirSync(join(outpath, folder), { recursive: true });
    writeFileSync(join(outpath, folder, `${counts.get(folder)}.`), text);
  }
  if (quiet) return;

  const quoted = (path: string): string => (/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`);
  const [tree, avro] = [outpath, `${outpath.replace(/[\\/]+$/, "")}-avro`].map(quoted);
  console.log(`Try these:

  millrace mail folders --input ${tree}
  millrace mail import --input ${tree} --output ${avro}
  millrace mail threads --input ${avro}
  millrace mail volume --input ${avro}

There are also words, senders, pairs and attachments. Each takes --json.`);
});
