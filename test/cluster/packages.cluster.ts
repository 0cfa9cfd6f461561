// The jobs of `npm run test:tools`, on executors, which have only the files that were shipped to them.
import { test } from "@jest/globals";
import { expectOutputOf, installProject, JOBS, MILLRACE_RUN, runNode, useDatabase } from "../tools/install.js";
import { CLUSTER_FLAGS } from "./support.js";

const database = useDatabase();
const project = installProject();

test.each([
  ...JOBS.map((job) => [job, `jobs/${job}.ts`]),
  ["common", "jobs/common.cjs"],
  ["loading", "loading/job.ts"],
])("%s", async (job, file) => {
  const flags = [...CLUSTER_FLAGS, "--conf", `spark.executorEnv.DATABASE_URL=${database.url}`];
  expectOutputOf(job, await runNode(project, database.url, [...MILLRACE_RUN, ...flags, file]));
});
