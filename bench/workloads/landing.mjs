// A backlog of CSV or JSON files is queried into Parquet. Every side is a whole command, with default settings. Only
// Spark is told the schema, because Structured Streaming needs one.
import { join } from "node:path";
import { connect, DUCKDB_PROGRAM, quoted } from "../support/duckdb.mjs";
import { COMMAND } from "../support/mail.mjs";
import { orderFiles } from "../support/orders.mjs";

const COLUMNS = {
  order_id: "BIGINT",
  customer: "VARCHAR",
  placed_at: "TIMESTAMP",
  city: "VARCHAR",
  status: "VARCHAR",
  quantity: "BIGINT",
  price: "DOUBLE",
  is_gift: "BOOLEAN",
  note: "VARCHAR",
};
const typedColumns = Object.entries(COLUMNS).map(([name, type]) => `CAST(${name} AS ${type})`);

/** A stream may cut the backlog into batches, so `check` gives the same pairs however the output is divided. */
const QUERIES = {
  group: {
    text: (table) =>
      `SELECT city, count(*) AS orders, sum(quantity * price) AS revenue FROM ${table} WHERE status = 'paid' GROUP BY city`,
    check: "SELECT city, concat_ws(' ', sum(orders), CAST(sum(revenue) * 100 AS BIGINT)) FROM output GROUP BY city",
  },
  all: {
    text: (table) => `SELECT * FROM ${table}`,
    check: `SELECT count(*), sum(hash(${typedColumns.join(", ")})) FROM output`,
  },
};

const node = (...args) => ({ command: process.execPath, args });

function workload(name, format, query, targets, commands) {
  const scanOf = (path) => `read_${format}(${quoted(join(path, "*"))})`;
  return {
    name,
    targets,
    warmUps: 0,
    prepare: (scale) => orderFiles(format, scale),
    commands: {
      duckdb: (path) => node(DUCKDB_PROGRAM, `COPY (${query.text(scanOf(path))}) TO 'out.parquet' (FORMAT parquet)`),
      ...commands,
    },
    async pairsOf(directory) {
      const duckdb = await connect();
      const output = `read_parquet(${quoted(join(directory, "**", "*.parquet"))}, union_by_name = true)`;
      const pairs = (await duckdb.runAndReadAll(`WITH output AS (FROM ${output}) ${query.check}`)).getRows();
      duckdb.closeSync();
      return pairs;
    },
  };
}

const streamed = (format, kind, query = QUERIES[kind]) =>
  workload(
    `landing-${format}-${kind}`,
    format,
    query,
    { duckdb: 1 / 1.5, "structured-streaming": 4 },
    {
      millrace: (path) =>
        node(
          ...[COMMAND, "stream", "--master", "local[2]", "--dir", path, "--format", format, "--once"],
          ...["--checkpoint", "checkpoint", "--query", query.text("batch"), "--out", "out/orders"],
        ),
      "structured-streaming": (path) => ({ sparkClass: "Landing", args: [format, path, query.text("batch")] }),
    },
  );

function queried(format, kind, query = QUERIES[kind]) {
  const statementOn = (path) => `CREATE TABLE result AS ${query.text(`${format}.\`${path}\``)}`;
  return workload(
    `sql-${format}-${kind}`,
    format,
    query,
    { duckdb: 1 / 1.3 },
    { millrace: (path) => node(COMMAND, "sql", "--master", "local[2]", "-e", statementOn(path)) },
  );
}

const eachCase = (make) => ["json", "csv"].flatMap((format) => Object.keys(QUERIES).map((kind) => make(format, kind)));

export const streams = eachCase(streamed);
export const queries = eachCase(queried);
