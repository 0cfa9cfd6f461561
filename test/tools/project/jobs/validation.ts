import { Context } from "millrace";
import { testStream } from "millrace/testing";
import pino from "pino";
import * as v from "valibot";
import { z } from "zod";
import { log } from "./lib/log.js";
import { Click, Order } from "./lib/schemas.js";

const Payment = z.object({ id: z.string(), total: z.coerce.number() });
const audit = pino({ name: "audit" });

console.log("started validation");
const sc = new Context();

const totals = await sc
  .csvFile("data/orders.csv")
  .flatMap((row) => {
    const parsed = Payment.safeParse(row);
    if (!parsed.success) audit.warn({ id: row.id }, "bad payment");
    return parsed.success ? [parsed.data.total] : [];
  })
  .collect();

const customers = await sc
  .csvFile("data/orders.csv", { validate: Order, onBadRecord: "skip" })
  .map((order) => order.customer)
  .collect();

const clicks = [
  { page: "/Home", ms: 5 },
  { page: "nowhere", ms: 1 },
  { page: "/home", ms: 7 },
];
const run = testStream(
  [clicks],
  (rows) =>
    rows
      .tryMap((row) => v.parse(Click, row))
      .map((click): [string, number] => {
        log.info(click, "click");
        return [click.page, click.ms];
      })
      .reduceByKey((a, b) => a + b),
  { context: sc },
);
await run.advance("1s");
await run.stop();
await sc.stop();

export const result = { totals, customers, pages: run.batches[0] };
console.log("result", JSON.stringify(result));
