// Drains a topic through word count, on Millrace and on Spark's Kafka sources, against a real broker on loopback.
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { mavenJars } from "../../scripts/downloads.mjs";
import { startKafka } from "../../scripts/services/kafka.mjs";
import { PYSPARK_VERSION } from "../../scripts/spark.mjs";
import { BATCH_JVM, startContestants } from "../support/contestants.mjs";
import { wholeNumber } from "../support/figures.mjs";
import { bibleLines } from "../support/inputs.mjs";
import { race } from "../support/race.mjs";
import { printResults } from "../support/report.mjs";
import * as workload from "../workloads/kafka-word-count.mjs";

const options = new Command("npm run bench:kafka --")
  .option("--messages <N>", "in the topic", wholeNumber(1), 10_000_000)
  .option("--runs <N>", "time each side this often", wholeNumber(1), 5)
  .parse()
  .opts();

const TOPIC = "words";
const WORDS_IN_MESSAGE = 8;

/** The Bible, a few words to a message. */
async function messages() {
  const words = (await bibleLines()).join(" ").split(/\s+/);
  const count = Math.floor(words.length / WORDS_IN_MESSAGE);
  return Array.from({ length: count }, (_, at) =>
    words.slice(at * WORDS_IN_MESSAGE, (at + 1) * WORDS_IN_MESSAGE).join(" "),
  );
}

/** Spark's own distribution has no Kafka source. */
function connectorJars() {
  const ofSpark = ["sql-kafka-0-10", "token-provider-kafka-0-10"].map(
    (name) => `org.apache.spark:spark-${name}_2.13:${PYSPARK_VERSION}`,
  );
  return mavenJars("spark-kafka", [
    ...ofSpark,
    "org.apache.kafka:kafka-clients:4.4.0",
    "org.apache.commons:commons-pool2:2.12.1",
  ]);
}

const kafka = await startKafka({ jvm: [] });
try {
  await kafka.tool("TopicCommand", ["--create", "--topic", TOPIC, "--partitions", "4"]);
  const filler = fileURLToPath(new URL("Fill.java", import.meta.url));
  const lines = await messages();
  await kafka.runJava([filler, kafka.brokers, TOPIC, `${options.messages}`], lines.join("\n"));

  const onKafka = { ...workload, sparkJvm: [...BATCH_JVM, "--jars", `${connectorJars()}.jar`] };
  const input = {
    path: `${kafka.brokers}/${TOPIC}`,
    description: `${options.messages.toLocaleString("en")} messages of ${WORDS_IN_MESSAGE} words`,
  };
  const { started, absent } = await startContestants(["millrace", ...Object.keys(workload.targets)], onKafka);
  try {
    printResults({
      workload,
      input,
      absent,
      ...(await race(started, workload, input, { warmUps: 1, runs: options.runs })),
    });
  } finally {
    await Promise.all([...started.values()].map((contestant) => contestant.stop()));
  }
} finally {
  await kafka.stop();
}
