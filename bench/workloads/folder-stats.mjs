import { mailArchive } from "../support/mail-archive.mjs";

export const name = "folder-stats";
export const warmUps = 3;
export const targets = { spark: 1.5 };
export const prepare = (scale) => mailArchive(500_000 * scale);

/** What `millrace mail folders` runs. */
export async function millrace(sc, path) {
  const { folderStats } = await import("millrace/mail");
  const mail = sc.mailFile(path, { fields: ["mailFields"], headers: ["UserName", "FolderName"] });
  const { stats, histogram, top } = await folderStats(mail);
  return [
    ...Object.entries(stats).map(([figure, value]) => [figure, value.toFixed(6)]),
    ...histogram.map(({ from, users }) => [`from ${from}`, users]),
    ["top", top.user],
  ];
}
