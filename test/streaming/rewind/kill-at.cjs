// Preloaded into a process, to kill it just before its KILL_AT-th call that changes a file.
const fs = require("node:fs");
const { isMainThread } = require("node:worker_threads");

let left = Number(process.env.KILL_AT);
function count(owner, names) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = function (...args) {
      if (--left === 0) process.kill(process.pid, "SIGKILL");
      return original.apply(this, args);
    };
  }
}

if (isMainThread) {
  count(fs.promises, ["open", "rename", "rm", "mkdir"]);
  count(fs, ["renameSync", "rmSync", "writeFileSync"]);
  require("node:module").syncBuiltinESMExports();
}
