// What needs no HDFS or S3. test/services has the rest.
import { once } from "node:events";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect, jest, test } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { freePorts } from "../../scripts/daemons.mjs";
import { absolutePath, joinPath } from "../../src/storage/index.js";
import { RemoteClient } from "../../src/storage/remote/gateway.js";
import { nameNodesOf } from "../../src/storage/remote/hdfs/name-nodes.js";
import { directoryWith, millrace } from "../cli/millrace.js";
import { identity } from "../../test/sources/certificates.js";
import { sweep } from "../support/sweep.js";

test("a URL has one spelling, and keeps what a local path would not", () => {
  expect(["S3://b//a/./%20/", "hdfs:///a/", "hdfs://host:8020"].map(absolutePath)).toEqual([
    "s3://b/a/./%20",
    "hdfs:///a",
    "hdfs://host:8020",
  ]);
  expect(joinPath("hdfs://", "a/b")).toBe("hdfs:///a/b");
});

test.each(["s3a://KEY:hunter2@bucket/a", "s3a://KEY:hunter2/more@bucket/a", "webhdfs://ada:hunter2@host/a"])(
  "%s is refused, and not shown",
  (path) => {
    expect(() => absolutePath(path)).toThrow(
      /^A path that starts with \w+:\/\/ cannot hold a login\. Give that in the environment\.$/,
    );
  },
);

test("a remote directory is not followed or emptied", () => {
  const ssc = new StreamingContext(new Context({ master: "local" }));
  expect(() => ssc.textFileStream("s3://b/in", { afterRead: "delete" })).toThrow(
    "follow and afterRead are for a local directory",
  );
});

test("a blocked caller that is woken before its reply goes on waiting", async () => {
  const [port] = await freePorts(1);
  const wait = jest.spyOn(Atomics, "wait").mockReturnValueOnce("ok");
  expect(() => new RemoteClient(0).requestSync("stat", `webhdfs://127.0.0.1:${port}/a`)).toThrow("ECONNREFUSED");
  wait.mockRestore();
});

sweep.each([
  ["a blocked caller", "sc.textFile(url).count()"],
  ["a caller that awaits", "sc.range(1).saveAsTextFile(url)"],
])("when the gateway's thread crashes, %s is told why", async (_, action) => {
  const [port] = await freePorts(1);
  const cwd = directoryWith({
    "crash.cjs": `require("node:diagnostics_channel").subscribe("net.client.socket", () => { throw new Error("Staged crash."); });`,
    "job.mjs": `import { Context } from "millrace"; const [sc, url] = [new Context(), "webhdfs://127.0.0.1:${port}/a"]; await ${action};`,
  });
  const { stderr } = await millrace(["run", "job.mjs"], { cwd, env: { NODE_OPTIONS: "--require ./crash.cjs" } });
  expect(stderr).toContain("The thread that talks to remote storage has ended: Staged crash.");
});

const PAIR = {
  "fs.defaultFS": "hdfs://main",
  "dfs.ha.namenodes.main": "a, b",
  "dfs.namenode.rpc-address.main.a": "one:8020",
  "dfs.namenode.rpc-address.main.b": "${second}:8020",
  "dfs.namenode.http-address.main.a": "one:50070",
  second: "two",
};
const SINGLE = { "fs.defaultFS": "hdfs://nn:8020", "dfs.namenode.http-address": "0.0.0.0:50070" };

test.each([
  ["hdfs", "", PAIR, ["http://one:50070", "http://two:9870"]],
  ["hdfs", "main", { ...PAIR, "dfs.http.policy": "HTTPS_ONLY" }, ["https://one:9871", "https://two:9871"]],
  ["hdfs", "nn:8020", SINGLE, ["http://nn:50070"]],
  ["hdfs", "other:8020", SINGLE, ["http://other:9870"]],
  ["webhdfs", "nn:14000", SINGLE, ["http://nn:14000"]],
  ["swebhdfs", "nn", {}, ["https://nn:9871"]],
])("the name nodes of %s://%s", (scheme, authority, properties, expected) => {
  const elements = Object.entries(properties).map(
    ([name, value]) => `<property><name>${name}</name>\n<value> ${value} </value></property>`,
  );
  const hadoopConfDir = directoryWith({
    "hdfs-site.xml": `<?xml version="1.0"?><configuration><!-- x -->${elements.join("")}</configuration>`,
  });
  expect(nameNodesOf(scheme, authority, { hadoopConfDir, retryMs: 0 })).toEqual(expected);
});

sweep("swebhdfs checks the certificate, and Kerberos is refused by name", async () => {
  const authority = identity("authority");
  const server = createServer(identity("name node", authority), (_, reply) =>
    reply.writeHead(401, { "WWW-Authenticate": "Negotiate" }).end(),
  );
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const cwd = directoryWith({
    "ca.pem": authority.cert,
    "job.mjs": `import { Context } from "millrace"; await new Context().textFile("swebhdfs://127.0.0.1:${server.address().port}/a").count();`,
  });
  const errorWith = async (env) => (await millrace(["run", "job.mjs"], { cwd, env })).stderr;
  expect(await errorWith({})).toContain("Name the file of its authority in NODE_EXTRA_CA_CERTS");
  expect(await errorWith({ NODE_EXTRA_CA_CERTS: join(cwd, "ca.pem") })).toContain(
    "asks for Kerberos, which Millrace does not support",
  );
  server.close();
});
