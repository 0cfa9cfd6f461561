import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MillraceError } from "../../support/errors.js";
import { ownManifest, PACKAGE_ROOT } from "../manifest.js";

export const tarballName = (): string => `millrace-${ownManifest().version}.tgz`;

/** A copy without the scripts, because npm would run `prepare`, and an installed package has no sources to build. */
function copyPackageTo(directory: string): void {
  const manifest = ownManifest();
  for (const name of ["LICENSE", "README.md", ...manifest.files.filter((pattern) => !pattern.startsWith("!"))]) {
    cpSync(join(PACKAGE_ROOT, name), join(directory, name), { recursive: true });
  }
  writeFileSync(join(directory, "package.json"), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
}

/** The copy of Millrace that is running, packed for npm to install. */
export function packOwnTarball(): Buffer {
  const staging = mkdtempSync(join(tmpdir(), "millrace-init-"));
  try {
    copyPackageTo(staging);
    const { status, stderr, error } = spawnSync("npm pack --pack-destination=. --loglevel=error", {
      cwd: staging,
      encoding: "utf8",
      shell: true,
    });
    if (status === 0) return readFileSync(join(staging, tarballName()));
    const reason = error?.message ?? stderr.trim();
    throw new MillraceError(`npm could not pack Millrace for the project. Check that npm runs here.\n${reason}`);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
