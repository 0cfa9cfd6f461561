const Decimal = require("decimal.js");
const _ = require("lodash");
const { LRUCache } = require("lru-cache");
const { DateTime } = require("luxon");
const { Context } = require("millrace");
const { Pool } = require("pg");
const log = require("pino")();
const { Temporal } = require("temporal-polyfill");
const v = require("valibot");
const { z } = require("zod");

const connectionString = process.env.DATABASE_URL;
if (!connectionString) throw new Error("Set DATABASE_URL.");

const pool = new Pool({ connectionString, allowExitOnIdle: true });
const names = new LRUCache({ max: 10 });
const Order = z.object({ customer: z.coerce.number(), total: z.string(), placed: z.string() });
const Amount = v.pipe(v.string(), v.decimal());

async function nameOf(id) {
  if (!names.has(id)) names.set(id, (await pool.query("select name from customers where id = $1", [id])).rows[0].name);
  return names.get(id);
}

async function main() {
  console.log("started common");
  const sc = new Context();
  const totals = await sc
    .csvFile("data/orders.csv")
    .map((row) => Order.parse(row))
    .filter((order) => v.is(Amount, order.total))
    .mapAsync(async (order) => {
      log.info(order, "order");
      const month = Temporal.PlainYearMonth.from(DateTime.fromISO(order.placed, { zone: "UTC" }).toISODate());
      return [[_.upperFirst(await nameOf(order.customer)), month], new Decimal(order.total)];
    })
    .reduceByKey((a, b) => a.plus(b))
    .collect();
  await sc.stop();
  const result = totals.map(([[name, month], total]) => `${name} ${month.toString()} ${total.toFixed(2)}`).sort();
  console.log("result", JSON.stringify(result));
  return result;
}

exports.result = main();
