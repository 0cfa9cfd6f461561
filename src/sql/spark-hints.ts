// Hints for Spark's syntax, which the default dialect lacks.
const HINTS = new Map(
  Object.entries({
    rlike: "For Spark's a RLIKE b, write regexp_matches(a, b).",
    div: "For Spark's a div b, write a // b.",
    lateral: "For Spark's LATERAL VIEW explode(items) t AS item, write a comma and unnest(items) AS t(item).",
    array: "For Spark's type ARRAY<INT>, write INT[].",
    "<=>": "For Spark's a <=> b, write a IS NOT DISTINCT FROM b.",
  }),
);

export function sparkHintFor(word: string): string | undefined {
  const hint = HINTS.get(word.toLowerCase());
  return hint && `${hint} Or use Spark's SQL, with sqlDialect: "spark" or --dialect spark.`;
}
