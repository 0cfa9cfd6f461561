// Hints for Spark SQL syntax and functions that DuckDB's dialect lacks.
const HINTS = new Map(
  Object.entries({
    rlike: "For Spark's a RLIKE b, write regexp_matches(a, b).",
    div: "For Spark's a div b, write a // b.",
    lateral: "For Spark's LATERAL VIEW explode(items) t AS item, write a comma and unnest(items) AS t(item).",
    date_format: "For Spark's date_format(d, 'yyyy-MM'), write strftime(d, '%Y-%m').",
    named_struct: "For Spark's named_struct('a', 1), write {a: 1}.",
    array: "For Spark's array(1, 2), write [1, 2], and for its type ARRAY<INT>, INT[].",
    map: "For Spark's map('a', 1), write MAP {'a': 1}.",
    "<=>": "For Spark's a <=> b, write a IS NOT DISTINCT FROM b.",
    to_date: "For Spark's to_date(s), write CAST(s AS DATE), or with a pattern strptime(s, '%d.%m.%Y')::DATE.",
    datediff: "For Spark's datediff(later, earlier), write date_diff('day', earlier, later).",
    date_sub: "For Spark's date_sub(d, 3), write d - 3.",
    from_unixtime: "For Spark's from_unixtime(seconds), write to_timestamp(seconds), which gives a timestamp.",
    unix_timestamp: "For Spark's unix_timestamp(t), write epoch_ms(t) // 1000.",
    get_json_object: "For Spark's get_json_object(s, '$.a'), write json_extract_string(s, '$.a').",
    percentile_approx: "For Spark's percentile_approx(x, 0.5), write approx_quantile(x, 0.5).",
  }),
);

export const sparkHintFor = (word: string): string | undefined => HINTS.get(word.toLowerCase());
