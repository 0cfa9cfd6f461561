// Runs Kafka, HDFS and S3 on loopback until Ctrl-C, or those of them that the arguments name. They keep nothing.
import { exportLine, serveUntilInterrupted, Unavailable } from "../daemons.mjs";
import { startHdfs } from "./hdfs.mjs";
import { startKafka } from "./kafka.mjs";
import { startS3 } from "./s3.mjs";

const SERVICES = {
  kafka: [startKafka, ({ brokers }) => `Kafka has the brokers ${brokers}, and the topic demo`],
  hdfs: [startHdfs, ({ root }) => `HDFS is ${root}`],
  s3: [startS3, ({ root }) => `S3 has the bucket ${root}`],
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SERVICES);

await serveUntilInterrupted(async (servers) => {
  for (const name of names) {
    if (!Object.hasOwn(SERVICES, name)) throw new Unavailable(`There is no service ${name}. Choose kafka, hdfs or s3.`);
    const [start, describe] = SERVICES[name];
    const server = servers[servers.push(await start()) - 1];
    if (name === "kafka") await server.tool("TopicCommand", ["--create", "--topic", "demo", "--partitions", "2"]);
    console.log(`# ${describe(server)}`);
    if (server.env) console.log(exportLine(server.env));
  }
});
