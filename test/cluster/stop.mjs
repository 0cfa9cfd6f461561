import { rmSync } from "node:fs";

export default async function stop() {
  await globalThis.cluster.stop();
  rmSync(globalThis.cluster.conf, { recursive: true });
}
