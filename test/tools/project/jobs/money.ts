import Decimal from "decimal.js";
import _ from "lodash";
import { DateTime } from "luxon";
import { Context } from "millrace";
import { Temporal } from "temporal-polyfill";

console.log("started money");
const sc = new Context();
sc.onWorkerStart(() => {
  Decimal.set({ rounding: Decimal.ROUND_DOWN });
});

const orders = sc.csvFile("data/orders.csv").filter((order) => !_.isNaN(Number(order.total)));

const byDay = await orders
  .map((order): [Temporal.PlainDate, Decimal] => [
    Temporal.Instant.from(order.placed).toZonedDateTimeISO("UTC").toPlainDate(),
    new Decimal(order.total).toDecimalPlaces(2),
  ])
  .reduceByKey((a, b) => a.plus(b))
  .collect();

const since = DateTime.fromISO("2024-02-29", { zone: "Europe/Paris" });
const byParisDay = await orders
  .map((order) => DateTime.fromISO(order.placed, { zone: "Europe/Paris" }))
  .filter((time) => time >= since)
  .map((time): [DateTime, number] => [time.startOf("day"), 1])
  .reduceByKey((a, b) => a + b)
  .collect();

const amounts = await sc
  .parallelize(["1.50", "1.5", "2"], 2)
  .map((text) => new Decimal(text))
  .distinct()
  .collect();
await sc.stop();

export const result = {
  byDay: byDay.map(([day, total]) => `${day.toString()} ${total.toFixed(2)}`).sort(),
  byParisDay: byParisDay.map(([day, count]) => `${day.toISO()} ${count}`).sort(),
  amounts: amounts.map((amount) => amount.times(2).toNumber()).sort(),
};
console.log("result", JSON.stringify(result));
