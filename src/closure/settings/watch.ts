import { readFileSync } from "node:fs";
import type { Warn } from "../../support/errors.js";
import { placeOf } from "../declarations/places.js";
import { positionOf } from "../module-syntax.js";
import { scriptListVersion } from "../scripts.js";
import { originalPositionOf } from "../source-layout.js";
import { startOf } from "../syntax-tree.js";
import { settersLackingOnWorkers } from "./lacking.js";
import { SentCode } from "./sent-code.js";
import type { Setter } from "./setters.js";

/** Compilers rename imports, so the name is looked up in the user's own file. */
function writtenNameOf({ module, node, name }: Setter): string {
  const { file, line } = originalPositionOf(module.script, positionOf(module, startOf(node)));
  try {
    const lines = readFileSync(file, "utf8").split("\n");
    const names = lines[line].match(/[\w$.]+/g);
    return names?.find((written) => written.endsWith(`.${name}`) && !written.startsWith(".")) ?? name;
  } catch {
    // A bundle may run without its sources.
    return name;
  }
}

function titleOf(setter: Setter): string {
  if (setter.method === "import") return `The import of "${setter.name}"`;
  return `\`${writtenNameOf(setter)}${setter.node.type === "CallExpression" ? "(…)" : " = …"}\``;
}

function consequenceOf({ packageName, method, object }: Setter): string {
  const difference = "The workers load their own copy, so their results may differ.";
  if (method === "import") {
    return `runs only on the driver, so the workers lack what it adds. Import it in sc.onWorkerStart(() => import(…)) too.`;
  }
  return object
    ? `changes an object of ${packageName} only on the driver. ${difference} Read what a step needs from it into a ` +
        `const outside the step, or make the same calls in sc.onWorkerStart(() => { … }).`
    : `changes ${packageName} only on the driver. ${difference} Do the same in sc.onWorkerStart(() => { … }).`;
}

/** Warns once of each setting that the driver makes on a package, and that one Context's workers lack. */
export class SettingsWatch {
  private readonly sent = new SentCode();
  private readonly warned = new WeakSet<object>();
  private seenVersion = "";

  constructor(private readonly warn: Warn) {}

  /** Does nothing unless some code was sent or loaded for the first time. */
  check(): void {
    const version = `${this.sent.version} ${scriptListVersion()}`;
    if (version === this.seenVersion) return;
    this.seenVersion = version;
    for (const setter of settersLackingOnWorkers(this.sent)) {
      // An object is mostly set up by many calls, and one cure does for all.
      const cause = setter.object ?? setter.node;
      if (this.warned.has(cause)) continue;
      this.warned.add(cause);
      this.warn(`${titleOf(setter)} at ${placeOf(setter.module, setter.node)} ${consequenceOf(setter)}`);
    }
  }
}
