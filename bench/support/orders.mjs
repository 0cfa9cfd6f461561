// The input of the landing-zone workloads: orders as a shop would export them, in JSON lines or CSV.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { connect, quoted } from "./duckdb.mjs";
import { workPath } from "./inputs.mjs";

const FILES = 100;
const ORDERS_IN_A_FILE = 100_000;
const CITIES = ["São Paulo", "Zürich", "Kraków", "Montréal", "Washington, D.C.", "London", "Lagos", "Osaka", "Austin"];
const STATUSES = ["paid", "paid", "paid", "shipped", "shipped", "refunded", "cancelled"];
const NOTES = ["Leave at the door, please", 'Ring "Müller", 2nd floor', "Cadeau d'été", "Call first"];

const pick = (column, count) => `(hash(id, '${column}') % ${count})::INTEGER`;
const oneOf = (column, values, count = values.length) => `[${values.map(quoted)}][1 + ${pick(column, count)}]`;

/** Four notes in five are null. */
const ordersFrom = (first) => `
  SELECT 1000000 + id AS order_id, 'C-' || ${pick("customer", 500_000)} AS customer,
    strftime(TIMESTAMP '2025-01-01' + to_milliseconds(id * 1000 + ${pick("time", 1000)}), '%Y-%m-%dT%H:%M:%S.%gZ') AS placed_at,
    ${oneOf("city", CITIES)} AS city, ${oneOf("status", STATUSES)} AS status, 1 + ${pick("quantity", 9)} AS quantity,
    (99 + ${pick("price", 50_000)}) / 100 AS price, ${pick("gift", 10)} = 0 AS is_gift,
    ${oneOf("note", NOTES, 5 * NOTES.length)} AS note
  FROM range(${first}, ${first + ORDERS_IN_A_FILE}) AS ids(id)`;

async function generate(path, format, fileCount) {
  const duckdb = await connect();
  rmSync(path, { recursive: true, force: true });
  mkdirSync(path);
  for (let file = 0; file < fileCount; file++) {
    const name = `orders-${String(file).padStart(3, "0")}.${format}`;
    await duckdb.run(`COPY (${ordersFrom(file * ORDERS_IN_A_FILE)}) TO ${quoted(join(path, name))} (FORMAT ${format})`);
  }
  duckdb.closeSync();
}

/** A directory of files of orders. A smaller scale has fewer files, of the same size. */
export async function orderFiles(format, scale) {
  const fileCount = Math.max(1, Math.round(FILES * scale));
  const orders = fileCount * ORDERS_IN_A_FILE;
  const path = workPath(`orders-${orders}-${format}`);
  if (!existsSync(path)) {
    await generate(`${path}.partial`, format, fileCount);
    renameSync(`${path}.partial`, path);
  }
  const bytes = readdirSync(path).reduce((sum, name) => sum + statSync(join(path, name)).size, 0);
  return { path, bytes, description: `${orders.toLocaleString("en")} orders in ${fileCount} ${format} files` };
}
