import { forEachLine, englishText } from "../support/inputs.mjs";

export const name = "grep";
export const warmUps = 2;
export const targets = { spark: 3, "spark-sql": null, pyspark: null, loop: null };
export const prepare = (scale) => englishText(1e9 * scale);

export async function millrace(sc, path) {
  const matches = sc.textFile(path).filter((line) => line.includes("Jerusalem"));
  return [["lines", await matches.count()]];
}

export async function loop(path) {
  let count = 0;
  await forEachLine(path, (line) => {
    if (line.includes("Jerusalem")) count++;
  });
  return [["lines", count]];
}
