import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { workPath } from "./inputs.mjs";

const PACKAGE = "bytewax==0.21.1";

export class PeerUnavailable extends Error {}

/** The folder to put on PYTHONPATH. It is installed on first use. */
export function bytewaxPath() {
  const target = workPath(PACKAGE.replace("==", "-"));
  if (existsSync(target)) return target;
  const staging = mkdtempSync(`${target}.partial-`);
  const args = ["-m", "pip", "install", "--quiet", "--only-binary", ":all:", "--target", staging, PACKAGE];
  const { status } = spawnSync(process.env.PYTHON ?? "python3", args, { stdio: ["ignore", 2, 2] });
  if (status === 0) renameSync(staging, target);
  rmSync(staging, { recursive: true, force: true });
  if (status !== 0) throw new PeerUnavailable(`pip could not install ${PACKAGE}, which needs Python 3.8 to 3.12.`);
  return target;
}
