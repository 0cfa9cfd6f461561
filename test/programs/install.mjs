// Root sees every process's open files, so the suite runs everything as an ordinary user. That user may have no way
// into the checkout or to Node, as under /root, and then gets a copy of both.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const NOBODY = 65534;

function copyOf(project) {
  const copy = mkdtempSync(join(tmpdir(), "millrace-programs-"));
  process.on("exit", () => rmSync(copy, { recursive: true, force: true }));
  mkdirSync(join(copy, "test"));
  execFileSync("cp", ["-RH", "package.json", "dist", "node_modules", copy], { cwd: project });
  execFileSync("cp", ["-R", "test/programs", join(copy, "test")], { cwd: project });
  execFileSync("cp", [process.execPath, join(copy, "node")]);
  execFileSync("chmod", ["-R", "a+rX", copy]);
  return { node: join(copy, "node"), project: copy };
}

export default function install({ rootDir }) {
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const probe = spawnSync(process.execPath, [join(rootDir, "dist/src/index.js")], { ...user, cwd: "/" });
  const { node, project } = probe.status === 0 ? { node: process.execPath, project: rootDir } : copyOf(rootDir);
  const [job, cli] = ["test/programs/job.mjs", "dist/src/cli/main.js"].map((path) => join(project, path));
  process.env.PROGRAMS_SETUP = JSON.stringify({ user, node, job, cli });
}
