import { randomUUID } from "node:crypto";
import _ from "lodash";
import { Context, perWorker } from "millrace";
import { connect, nameOf, pool } from "./lib/database.js";

console.log("started database");
const sc = new Context();
const run = randomUUID();
const titleOf = _.memoize((name: string) => _.startCase(name));

const names = await sc
  .csvFile("data/orders.csv", { schema: { customer: "integer" } })
  .mapAsync(async (order) => titleOf(await nameOf(order.customer!)))
  .collect();

const writer = perWorker(
  async () => {
    const client = await connect();
    await client.query("insert into events values ($1, 'opened')", [run]);
    return client;
  },
  async (client) => {
    await client.query("insert into events values ($1, 'closed')", [run]);
    await client.end();
  },
);
await sc.parallelize(_.range(12), 6).foreachPartition(async (ids) => {
  for (const id of ids) await writer.value.query("insert into events values ($1, $2)", [run, `row ${id}`]);
});
await sc.stop();

const { rows } = await pool.query("select what from events where run = $1", [run]);
await pool.end();
const counts = _.countBy(rows, ({ what }) => what.split(" ")[0]);

export const result = {
  names,
  rows: counts.row,
  isOncePerWorker: counts.opened <= sc.defaultParallelism,
  leftOpen: counts.opened - counts.closed,
};
console.log("result", JSON.stringify(result));
