import { readFileSync } from "node:fs";

const TABLE = `T AS (SELECT * FROM VALUES
  (1, 'a', 2.50, TIMESTAMP '2024-03-09 10:05:00', array('x', 'y')),
  (2, 'a', NULL, TIMESTAMP '2024-03-09 10:45:00', array()),
  (3, 'b', 2.50, TIMESTAMP '2024-03-09 11:00:00', array('x', NULL)),
  (4, NULL, 10.25, NULL, NULL) AS given(id, kind, price, at, tags))`;

/** The lines of queries.sql. */
export const WRITTEN_CASES = readFileSync(new URL("queries.sql", import.meta.url), "utf8")
  .split("\n")
  .filter((line) => line && !line.startsWith("--"));

export function queryOf(line: string) {
  const query = /^(?:\(?SELECT|WITH|VALUES|FROM) /.test(line) ? line : `SELECT ${line}`;
  return /FROM T\b/.test(query) ? `WITH ${TABLE} ${query}` : query;
}

export const ANSWERS_FILE = new URL("answers.jsonl", import.meta.url);

/** What Spark answered to each line. */
export const recordedAnswers = () =>
  Object.fromEntries(
    readFileSync(ANSWERS_FILE, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
