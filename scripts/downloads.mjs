// Servers and libraries that tests and benchmarks fetch once, into the user's cache.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { cachedFolder } from "./cache.mjs";
import { Unavailable } from "./daemons.mjs";
import { sparkHome } from "./spark.mjs";

export function fetchWith(command, args, cwd, what) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8" });
  if (status === 0) return;
  throw new Unavailable(
    `${command} could not fetch ${what}. Check that it is on the PATH.\n${stdout ?? ""}${stderr ?? ""}`,
  );
}

/** A class path of jars from Maven Central, each given as `group:name:version`. */
export function mavenJars(name, artifacts, { isTransitive = false } = {}) {
  const digest = createHash("sha256").update(artifacts.join()).digest("hex").slice(0, 8);
  const folder = cachedFolder(`${name}-${digest}`, (staging) => {
    const elementsOf = (artifact) =>
      artifact.split(":").map((text, index) => {
        const tag = ["groupId", "artifactId", "version"][index];
        return `<${tag}>${text}</${tag}>`;
      });
    const alone = "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>";
    const dependencies = artifacts.map(
      (each) => `<dependency>${elementsOf(each).join("")}${isTransitive ? "" : alone}</dependency>`,
    );
    const project = [`<modelVersion>4.0.0</modelVersion>`, ...elementsOf(`millrace:${name}:1`)].join("");
    writeFileSync(
      join(staging, "pom.xml"),
      `<project>${project}<dependencies>${dependencies.join("")}</dependencies></project>`,
    );
    fetchWith("mvn", ["--batch-mode", "--quiet", "dependency:copy-dependencies", "-DoutputDirectory=."], staging, name);
  });
  return join(folder, "*");
}

/** Hadoop's mini clusters, in the version of the client that Spark has, and what they call. */
export function hadoopClassPath() {
  const sparkJars = join(sparkHome(), "jars");
  const [, version] = /^hadoop-client-api-(.+)\.jar$/m.exec(readdirSync(sparkJars).join("\n"));
  const jars = mavenJars("hadoop", [
    `org.apache.hadoop:hadoop-client-minicluster:${version}`,
    ...["bcprov", "bcpkix", "bcutil"].map((name) => `org.bouncycastle:${name}-jdk18on:1.82`),
    "org.junit.jupiter:junit-jupiter-api:5.13.3",
    "org.junit.platform:junit-platform-commons:1.13.3",
    "org.mockito:mockito-core:5.18.0",
    "org.opentest4j:opentest4j:1.3.0",
  ]);
  return [jars, join(sparkJars, "*")].join(delimiter);
}

/** For a server that lives for minutes, and is not what is being measured. */
export const QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

/** The same for every JVM of a Spark application, as lines of `spark-defaults.conf`. */
export const QUICK_SPARK_JVMS = ["driver", "executor", "yarn.am"].map(
  (role) => `spark.${role}.extraJavaOptions=${QUICK_JVM.join(" ")}`,
);
