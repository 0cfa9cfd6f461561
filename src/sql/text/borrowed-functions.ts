// The functions that the default dialect takes from the Spark dialect. A call that DuckDB accepts keeps DuckDB's meaning.
import type { Typed } from "../spark/typed.js";

/** The names that DuckDB lacks. They are listed here so that other queries need not load the Spark dialect. */
const NEW_NAMES: ReadonlySet<string> = new Set(
  `add_months approx_percentile array array_compact array_except array_insert array_join array_max array_min array_remove
  array_repeat array_size array_union arrays_overlap arrays_zip assert_true bit_get bround btrim conv convert_timezone crc32 csc curdate
  current_timezone date_format date_from_unix_date dateadd elt equal_null every exists expm1 explode_outer find_in_set forall format_number
  format_string from_unixtime from_utc_timestamp get get_json_object getbit hypot initcap inline inline_outer isnotnull
  json_object_keys json_tuple locate log1p make_timestamp_ltz map_contains_key map_filter map_from_arrays map_zip_with mask
  months_between named_struct nanvl negative next_day nullifzero parse_url percentile percentile_approx pmod posexplode
  posexplode_outer positive raise_error rand regexp regexp_count regexp_instr regexp_like regexp_substr rint rlike sec sequence
  sha sha2 shiftleft shiftright shiftrightunsigned signum slice sort_array space stack std str_to_map string struct
  substring_index timestamp_micros timestamp_millis timestamp_seconds timestampadd timestampdiff to_char to_date
  to_timestamp_ltz to_timestamp_ntz to_unix_timestamp to_utc_timestamp to_varchar transform transform_keys transform_values try_add try_avg try_divide
  try_element_at try_mod try_multiply try_parse_url try_subtract try_sum try_to_date try_to_timestamp unbase64 unix_date unix_micros
  unix_millis unix_seconds unix_timestamp width_bucket window window_time zeroifnull zip_with e isnull`.split(/\s+/),
);

export interface CallShape {
  readonly count: number;
  /** Whether it has DISTINCT, FILTER or OVER. */
  readonly hasClauses: boolean;
}

interface SharedName {
  readonly shape: (call: CallShape) => boolean;
  /** Absent if the shape is enough. */
  readonly types?: (args: readonly Typed[]) => boolean;
}

const taking = (...counts: number[]): SharedName => ({ shape: ({ count }) => counts.includes(count) });
const firstIs = (counts: number[], ...kinds: string[]): SharedName => ({
  ...taking(...counts),
  types: ([{ type }]) => kinds.includes(type.kind),
});

/** The names that both have, with the calls that only Spark accepts. */
const SHARED_NAMES: ReadonlyMap<string, SharedName> = new Map(
  Object.entries({
    ...{ datediff: taking(2), date_diff: taking(2), date_sub: taking(2), lpad: taking(2), rpad: taking(2) },
    ...{ split: taking(3), replace: taking(2), first: taking(2), last: taking(2), any_value: taking(2) },
    ...{ count: taking(2, 3, 4), ceil: taking(2), floor: taking(2), encode: taking(2) },
    ...{ element_at: firstIs([2], "array"), cardinality: firstIs([1], "array"), size: firstIs([1], "map") },
    ...{ reverse: firstIs([1], "array"), trunc: firstIs([2], "date", "timestamp", "string") },
    date_add: {
      ...taking(2),
      types: ([date, days]) => /string|timestamp/.test(date.type.kind) && days.type.kind.endsWith("int"),
    },
    to_timestamp: {
      ...taking(1, 2),
      types: ([{ type, value }, pattern]) =>
        !!pattern || (/string|date|timestamp/.test(type.kind) && Number.isNaN(Number(value))),
    },
    map: {
      shape: ({ count }) => count >= 2,
      types: (args) => args.length > 2 || args.some(({ type }) => !/array|void/.test(type.kind)),
    },
    from_json: { ...taking(2), types: ([, { value }]) => typeof value === "string" && !/^\s*["[{]/.test(value) },
    collect_list: { shape: ({ hasClauses }) => hasClauses },
    collect_set: { shape: ({ hasClauses }) => hasClauses },
  } satisfies Record<string, SharedName>),
);

export const mayBeBorrowed = (name: string, call: CallShape): boolean =>
  NEW_NAMES.has(name) || !!SHARED_NAMES.get(name)?.shape(call);

export const isBorrowed = (name: string, args: readonly Typed[]): boolean =>
  SHARED_NAMES.get(name)?.types?.(args) ?? true;
