// What happens before Spark runs. These tests need no Java.
import { once } from "node:events";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "millrace";
import { Channel } from "../../src/backends/spark/channel.js";
import { openPrivatePort } from "../../src/backends/spark/launch/private-port.js";
import { directoryWith, freePort, millrace } from "../cli/millrace.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const JOB = `import { Context } from "millrace"; await new Context().range(1).count();`;

/** A `spark-submit` that makes the jar that it is asked for, or else notes its arguments and fails. */
function sparkOfVersion(version: string) {
  const home = directoryWith({
    [`jars/spark-core_2.13-${version}.jar`]: "",
    "bin/spark-submit": `#!/bin/sh
      for each; do [ "$last" = -d ] && exec touch "$each"; last=$each; done
      printf '%s\\0' "$@" > arguments
      echo "Error: no such queue" >&2
      exit 3`,
  });
  chmodSync(join(home, "bin/spark-submit"), 0o755);
  return { SPARK_HOME: home, XDG_CACHE_HOME: tempDir() };
}

async function run(flags: string[], env: Record<string, string>, files = {}) {
  const cwd = directoryWith({ "job.mjs": JOB, ...files });
  return { cwd, ...(await millrace(["run", ...flags, "job.mjs"], { cwd, env })) };
}

sweep("settings reach spark-submit as they were given, and its failure comes back", async () => {
  const odd = "spark.yarn.tags=a b; touch made $(touch made) 'c'";
  const flags = ["--executor-memory", "2g", "--num-executors", "3", "--executor-cores", "4", "--jars", "a.jar,b c.jar"];
  const { cwd, code, stderr } = await run(
    ["--master", "yarn-client", "--conf", odd, "--driver-memory", "1g", "--properties-file", "my.conf", ...flags],
    sparkOfVersion("4.0.0"),
    { "my.conf": "spark.yarn.queue night\n" },
  );
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^error: Spark's driver ended with status 3.*\n *Error: no such queue\n$/),
  ]);
  const given = readFileSync(join(cwd, "arguments"), "utf8").split("\0");
  expect(given.slice(0, 20)).toEqual([
    ...["--master", "yarn", "--deploy-mode", "client", "--name", "millrace", "--properties-file", join(cwd, "my.conf")],
    ...["--executor-memory", "2048m", "--driver-memory", "1024m", "--num-executors", "3", "--executor-cores", "4"],
    ...["--jars", "a.jar,b c.jar", "--conf", odd],
  ]);
  expect(existsSync(join(cwd, "made"))).toBe(false);
});

sweep.each([
  ["k8s://https://127.0.0.1:6443", "4.0.0"],
  ["mesos://127.0.0.1:5050", "3.5.1"],
])("%s is handed to Spark %s", async (master, version) => {
  const { cwd } = await run(["--master", master], sparkOfVersion(version));
  expect(readFileSync(join(cwd, "arguments"), "utf8").split("\0").slice(0, 2)).toEqual(["--master", master]);
});

sweep.allButFirst([
  ["no Spark", "yarn", () => ({ SPARK_HOME: "", PATH: tempDir() }), /needs Spark, but spark-submit is not on the PATH/],
  ["a wrong SPARK_HOME", "yarn", () => ({ SPARK_HOME: tempDir() }), /SPARK_HOME is .*, which has no bin\/spark-submit/],
  ["an old Spark", "yarn", () => sparkOfVersion("3.4.2"), /of Spark 3\.4\.2, but Millrace needs 3\.5 or 4/],
  ["Mesos on Spark 4", "mesos://127.0.0.1:5050", () => sparkOfVersion("4.1.0"), /no support for Mesos.*Spark 3\.5/],
])("%s is named", async (_, master, envOf, message) => {
  expect(await run(["--master", master], envOf())).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

sweep("a master that does not listen is named", async () => {
  const master = `spark://127.0.0.1:${await freePort()}`;
  const { stderr } = await run(["--master", master], sparkOfVersion("4.0.0"));
  expect(stderr).toContain(`Cannot reach the master ${master}: connect ECONNREFUSED`);
});

test.each([
  [{}, 8],
  [{ numExecutors: 3, executorCores: 4 }, 12],
  [{ conf: { "spark.cores.max": 20 } }, 20],
  [{ numExecutors: 3, conf: { "spark.default.parallelism": "50" } }, 50],
])("the default parallelism with %j is %d", async (spark, expected) => {
  const sc = new Context({ master: "yarn", spark });
  expect(sc.defaultParallelism).toBe(expected);
  await sc.stop();
});

test("options are checked, and a local master needs none of them", async () => {
  expect(() => new Context({ master: "yarn-cluster" })).toThrow('since the driver is this process. Use "yarn".');
  expect(() => new Context({ spark: { executorCore: 1 } as never })).toThrow('Did you mean "executorCores"?');
  expect(() => new Context({ master: "yarn", spark: { numExecutors: 0 } })).toThrow("numExecutors must be a whole");
  const [local, remote] = ["local", "yarn"].map((master) => new Context({ master, spark: { numExecutors: 5 } }));
  expect(await local.range(3).count()).toBe(3);
  expect(() => remote.range(3).checkpoint()).toThrow("Name one with sc.setCheckpointDir.");
  await Promise.all([local.stop(), remote.stop()]);
});

test("the bridge's port takes only the connection that has the secret", async () => {
  const heard = new PassThrough();
  const { port, secret } = await openPrivatePort((socket) => socket.pipe(heard));
  const stranger = connect(port, "127.0.0.1").on("error", () => undefined);
  stranger.resume().write(`${"0".repeat(secret.length)}stranger`);
  await new Promise((resolve) => stranger.on("close", resolve));
  connect(port, "127.0.0.1").end(`${secret}bridge`);
  expect(`${await once(heard, "data")}`).toBe("bridge");
});

test("messages come whole, however their bytes are cut", async () => {
  const messages = fc.array(fc.tuple(fc.string(), fc.array(fc.uint8Array({ maxLength: 20 }), { maxLength: 3 })), {
    minLength: 1,
  });
  const property = fc.asyncProperty(messages, fc.integer({ min: 1, max: 40 }), async (sent, size) => {
    const [wire, input, received] = [new PassThrough(), new PassThrough(), []];
    const channel = new Channel(input, wire, (message, parts) =>
      received.push([message, parts.map((part) => Uint8Array.from(part))]),
    );
    for (const [message, parts] of sent) channel.send(message, parts);
    const bytes = Buffer.concat(await wire.end().toArray());
    for (let at = 0; at < bytes.length; at += size) input.write(bytes.subarray(at, at + size));
    await once(input.end(), "end");
    expect(received).toEqual(sent);
  });
  await fc.assert(property, { seed: 9, numRuns: 50 });
});
