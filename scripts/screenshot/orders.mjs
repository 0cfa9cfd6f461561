// The stream in the picture: made-up orders land in a directory, at a rate that rises and falls.
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { StreamingContext } from "millrace";

const SHOPS = 40;
const CUSTOMERS = 50_000;
const FILE_EVERY_MS = 500;
const BROKEN_FILE = 40;

function landOrders(number) {
  const count = Math.round(1500 + 650 * Math.sin(number / 11) + 250 * Math.sin(number / 3.5));
  const pick = (choices) => Math.floor(Math.random() * choices);
  const order = () => ({ shop: pick(SHOPS), customer: pick(CUSTOMERS), cents: pick(9000), time: Date.now() });
  const lines = Array.from({ length: count }, () => JSON.stringify(order()));
  if (number === BROKEN_FILE) lines[17] = '{"shop":12,"customer":';
  writeFileSync("incoming", `${lines.join("\n")}\n`);
  renameSync("incoming", `orders/orders-${number}.jsonl`);
}

/** Works in the current directory. Gives a function that stops the orders. */
export async function startOrders(sc) {
  mkdirSync("orders");
  const ssc = new StreamingContext(sc, { batchInterval: "1s", checkpoint: "state" });
  const orders = ssc.jsonFileStream("orders", { afterRead: "delete" });
  orders
    .map((order) => [order.shop, order])
    .eventTimeWindows({ time: (order) => order.time, size: "10s", delay: "5s" })
    .count()
    .saveAsTextFiles("out/by-shop");
  orders
    .map((order) => [order.customer, order.cents])
    .mapWithState((customer, cents, state) => {
      state.update((state.exists() ? state.get() : 0) + cents);
      return cents > 8500 ? [customer, state.get()] : undefined;
    })
    .saveAsTextFiles("out/large-orders");
  await ssc.start();
  let files = 0;
  const timer = setInterval(() => landOrders(files++), FILE_EVERY_MS);
  return () => clearInterval(timer);
}
