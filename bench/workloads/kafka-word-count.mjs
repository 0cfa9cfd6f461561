import { StreamingContext } from "millrace";
import { countWords } from "./word-count.mjs";

export const name = "kafka-word-count";
export const isApart = true;
export const targets = { spark: 1.5, "structured-streaming": 1.5 };

export async function millrace(sc, path) {
  const [brokers, topics] = path.split("/");
  const ssc = new StreamingContext(sc);
  const totals = new Map();
  countWords(ssc.kafkaStream({ brokers, topics }).map(({ value }) => value)).foreachRDD(async (counts) => {
    for (const [word, count] of await counts.collect()) totals.set(word, (totals.get(word) ?? 0) + count);
  });
  await ssc.runOnce();
  return [...totals];
}
