// Bare DuckDB. Run by itself, this is the whole program of someone who picks DuckDB and cron: it runs one statement.
import { fileURLToPath } from "node:url";

export const DUCKDB_PROGRAM = fileURLToPath(import.meta.url);

export const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

/** DuckDB with the two cores that the others have. */
export async function connect() {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const settings = { threads: "2", autoinstall_known_extensions: "false", autoload_known_extensions: "false" };
  return (await DuckDBInstance.create(":memory:", settings)).connect();
}

if (process.argv[1] === DUCKDB_PROGRAM) await (await connect()).run(process.argv[2]);
