import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "../cache.mjs";
import { Daemons, freePorts } from "../daemons.mjs";
import { fetchWith } from "../downloads.mjs";

const MINIO_VERSION = "2025.01.20.14.49.07";
const BUCKET = "millrace";

function minioProgram() {
  if (process.env.MINIO) return process.env.MINIO;
  const folder = cachedFolder(`minio-${MINIO_VERSION}`, (staging) => {
    const args = ["create", "--yes", "--prefix", join(staging, "env"), "--channel", "conda-forge"];
    fetchWith("micromamba", [...args, `minio-server=${MINIO_VERSION}`], staging, "MinIO, which MINIO may name instead");
  });
  return join(folder, "env/bin/minio");
}

/** Starts MinIO on loopback, with one bucket. `env` has made-up keys, and keeps a client from looking anywhere else. */
export async function startS3() {
  const program = minioProgram();
  const [port] = await freePorts(1);
  const daemons = new Daemons("s3");
  const data = join(daemons.folder, "data");
  const env = {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "millrace",
    AWS_SECRET_ACCESS_KEY: randomBytes(16).toString("hex"),
    AWS_EC2_METADATA_DISABLED: "true",
  };
  let server;
  async function start() {
    server = daemons.start("MinIO", program, ["server", "--address", `127.0.0.1:${port}`, data], {
      MINIO_ROOT_USER: env.AWS_ACCESS_KEY_ID,
      MINIO_ROOT_PASSWORD: env.AWS_SECRET_ACCESS_KEY,
      MINIO_BROWSER: "off",
      MINIO_UPDATE: "off",
      HOME: daemons.folder,
    });
    await server.printed(/API: /);
  }
  return daemons.run(async () => {
    mkdirSync(join(data, BUCKET), { recursive: true });
    await start();
    return { root: `s3://${BUCKET}`, env, kill: () => server.stop("SIGKILL"), start };
  }, "SIGKILL");
}
