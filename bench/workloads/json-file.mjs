// The revenue of the paid orders in each city, from a file of JSON lines as an online shop would export it.
import { forEachLine, madeUpLines, randomBelow } from "../support/inputs.mjs";

export const name = "json-file";
export const warmUps = 2;
export const targets = { loop: 4 };

const FIRST_NAMES = ["José", "Zoë", "Anna", "François", "Liam", "Søren", "Mei", "Łukasz", "Olivia", "Noah"];
const LAST_NAMES = ["García", "Müller", "Smith", "O'Brien", "Dvořák", "Chen", "Rossi", "Nguyễn", "Jones", "Patel"];
const CITIES = ["São Paulo", "Zürich", "London", "Kraków", "New York", "Montréal", "Malmö", "東京", "Austin", "Leeds"];
const NOTES = [
  'Leave at the "side" door',
  "Gift, no receipt",
  "Sonnez deux fois, s'il vous plaît",
  "Flat 2\nRing first",
];

export async function prepare(scale) {
  const random = randomBelow(17);
  const pick = (choices) => choices[random(choices.length)];
  const lineAt = (index) =>
    JSON.stringify({
      id: 10_000_000 + index,
      placed_at: new Date(1_700_000_000_000 + index * 1000 + random(1000)).toISOString(),
      customer: { id: random(500_000), name: `${pick(FIRST_NAMES)} ${pick(LAST_NAMES)}` },
      city: pick(CITIES),
      status: pick(["paid", "paid", "paid", "pending", "refunded"]),
      items: Array.from({ length: 1 + random(3) }, () => ({ sku: `SKU-${random(20_000)}`, quantity: 1 + random(4) })),
      total: (100 + random(50_000)) / 100,
      coupon: random(10) === 0 ? `SAVE${5 * (1 + random(6))}` : undefined,
      is_gift: random(20) === 0,
      note: random(5) === 0 ? pick(NOTES) : null,
    });
  const count = 2e6 * scale;
  return {
    ...(await madeUpLines(`${name}-${count}.jsonl`, count, lineAt)),
    description: `${count.toLocaleString("en")} orders`,
  };
}

export const millrace = (sc, path) =>
  sc
    .jsonFile(path)
    .filter((order) => order.status === "paid")
    .map((order) => [order.city, Math.round(order.total * 100)])
    .reduceByKey((a, b) => a + b)
    .collect();

export async function loop(path) {
  const cents = new Map();
  await forEachLine(path, (line) => {
    const order = JSON.parse(line);
    if (order.status === "paid") cents.set(order.city, (cents.get(order.city) ?? 0) + Math.round(order.total * 100));
  });
  return [...cents];
}
