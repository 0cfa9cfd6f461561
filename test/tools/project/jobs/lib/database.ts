import { LRUCache } from "lru-cache";
import pg from "pg";

const connectionString = process.env.DATABASE_URL;
if (!connectionString) throw new Error("Set DATABASE_URL.");

export const pool = new pg.Pool({ connectionString, max: 2, allowExitOnIdle: true });
const names = new LRUCache<number, string>({ max: 100 });

export async function nameOf(id: number): Promise<string> {
  if (!names.has(id)) {
    const { rows } = await pool.query("select name from customers where id = $1", [id]);
    names.set(id, rows[0].name);
  }
  return names.get(id)!;
}

export async function connect(): Promise<pg.Client> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return client;
}
