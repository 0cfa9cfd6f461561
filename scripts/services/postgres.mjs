import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chownSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { Daemons, freePorts, Unavailable } from "../daemons.mjs";

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
const DEBIAN_FOLDER = "/usr/lib/postgresql";
const NOBODY = 65534;

function programFolder() {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : [];
  const folders = [...versions.map((name) => join(DEBIAN_FOLDER, name, "bin")), ...process.env.PATH.split(delimiter)];
  const folder = folders.find((each) => existsSync(join(each, "initdb")));
  if (folder) return folder;
  throw new Unavailable("PostgreSQL is not installed. Install it, or put its initdb and postgres on the PATH.");
}

/** Starts an empty PostgreSQL on loopback. It refuses to run as root, so under root it runs as nobody. */
export async function startPostgres() {
  const programs = programFolder();
  const [port] = await freePorts(1);
  const daemons = new Daemons("postgres");
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const password = randomBytes(16).toString("hex");
  return daemons.run(async () => {
    if (user.uid) chownSync(daemons.folder, user.uid, user.gid);
    writeFileSync(join(daemons.folder, "password"), password, { mode: 0o644 });
    const setUp = "-D data -U millrace -A scram-sha-256 --pwfile password --locale C -E UTF8 --no-sync".split(" ");
    execFileSync(join(programs, "initdb"), setUp, { ...user, cwd: daemons.folder, stdio: "pipe" });
    const args = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
    await daemons.start("PostgreSQL", join(programs, "postgres"), args, {}, user).printed(/ready to accept/);
    return { url: `postgres://millrace:${password}@127.0.0.1:${port}/postgres` };
  }, "SIGINT");
}
