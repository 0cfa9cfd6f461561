// What to write here for the words of Spark's dialect that DuckDB's lacks.
const HINTS = new Map(
  Object.entries({
    rlike: "For Spark's a RLIKE b, write regexp_matches(a, b).",
    div: "For Spark's a div b, write a // b.",
    lateral: "For Spark's LATERAL VIEW explode(items) t AS item, write a comma and unnest(items) AS t(item).",
    date_format: "For Spark's date_format(d, 'yyyy-MM'), write strftime(d, '%Y-%m').",
    named_struct: "For Spark's named_struct('a', 1), write {a: 1}.",
  }),
);

export const sparkHintFor = (word: string): string | undefined => HINTS.get(word.toLowerCase());
