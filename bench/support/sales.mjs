// The input of the SQL workloads, and the three ways to run a query on it.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { connect, quoted } from "./duckdb.mjs";
import { workPath } from "./inputs.mjs";

const SALES = 20e6;
const PARTS = 8;
const SALES_PER_CUSTOMER = 100;
const TABLES = ["sales", "customers"];

async function generate(path, sales) {
  const duckdb = await connect();
  const customers = sales / SALES_PER_CUSTOMER;
  const pick = (column, count) => `(hash(id, '${column}') % ${count})::INTEGER`;
  const save = (query, ...file) => duckdb.run(`COPY (${query}) TO ${quoted(join(path, ...file))} (FORMAT parquet)`);
  rmSync(path, { recursive: true, force: true });
  for (const table of TABLES) mkdirSync(join(path, table), { recursive: true });
  for (let part = 0; part < PARTS; part++) {
    await save(
      `SELECT id, ${pick("customer", customers)} AS customer, 'product-' || ${pick("product", 5000)} AS product,
         1 + ${pick("quantity", 10)} AS quantity, 100 + ${pick("cents", 50_000)} AS cents,
         DATE '2024-01-01' + ${pick("day", 366)} AS day
       FROM range(${(part * sales) / PARTS}, ${((part + 1) * sales) / PARTS}) AS ids(id)`,
      "sales",
      `part-0000${part}.parquet`,
    );
  }
  await save(
    `SELECT id::INTEGER AS id, 'region-' || ${pick("region", 50)} AS region FROM range(${customers}) AS ids(id)`,
    "customers",
    "part-00000.parquet",
  );
  duckdb.closeSync();
}

/** A directory with the Parquet tables `sales` and `customers`. */
export async function salesTables(scale) {
  const rows = SALES * scale;
  const path = workPath(`sales-${rows}`);
  if (!existsSync(path)) {
    await generate(`${path}.partial`, rows);
    renameSync(`${path}.partial`, path);
  }
  const files = readdirSync(path, { recursive: true }).filter((name) => name.endsWith(".parquet"));
  const bytes = files.reduce((sum, name) => sum + statSync(join(path, name)).size, 0);
  return { path, bytes, description: `${rows.toLocaleString("en")} sales in Parquet` };
}

let connection;

/** A workload whose query gives the columns `k` and `v`. ../spark/Sales.java has the same text. */
export function sqlWorkload(name, query) {
  return {
    name,
    // A speed-up of 1/1.2 is 1.2 times DuckDB's time.
    targets: { duckdb: 1 / 1.2, "spark-sql": 3 },
    warmUps: 3,
    prepare: salesTables,
    pairsOf: (rows) => rows.map(({ k, v }) => [k, v]),
    millrace(sc, path) {
      for (const table of TABLES) sc.read.parquet(join(path, table)).createOrReplaceTempView(table);
      return sc.sql(query).collect();
    },
    async duckdb(path) {
      connection ??= await connect();
      // With union_by_name DuckDB sees the size of every file, and picks the better side to build a join on.
      const scanOf = (table) => `read_parquet(${quoted(join(path, table, "*.parquet"))}, union_by_name = true)`;
      const tables = TABLES.map((table) => `${table} AS NOT MATERIALIZED (FROM ${scanOf(table)})`);
      return (await connection.runAndReadAll(`WITH ${tables.join(", ")} ${query}`)).getRowObjectsJS();
    },
  };
}
