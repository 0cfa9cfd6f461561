import { Context, type RDD } from "millrace";
import { Basket } from "./lib/basket.js";

class Report {
  readonly minimum: number;

  constructor(minimum: number) {
    this.minimum = minimum;
  }

  baskets(orders: RDD<Record<string, string>>) {
    return orders
      .filter((order) => Number(order.total) >= this.minimum)
      .map((order): [string, Basket] => [order.customer, new Basket([order.id])])
      .reduceByKey((a, b) => a.merge(b));
  }
}

console.log("started classes");
const sc = new Context();
const baskets = await new Report(1).baskets(sc.csvFile("data/orders.csv")).collect();
await sc.stop();

export const result = baskets.map(([customer, basket]) => `${customer}: ${basket.list()}`).sort();
console.log("result", JSON.stringify(result));
