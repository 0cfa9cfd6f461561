// Recognizes a declaration that would give another result, or do harm, if it ran a second time.
import type * as ES from "estree";
import { functionsAround, type ModuleSyntax } from "../module-syntax.js";
import { calleeOf, isFunctionNode, namePath, nodesIn } from "../syntax-tree.js";
import { declarationOf, initializerOf, targetOf, endOfTrail } from "./targets.js";

const VARYING =
  /^(random\w*|getRandomValues|now|hrtime|mkdtemp\w*|generateKey\w*|nanoid|ulid|uuid\w*|v[147]|createId)$/;
const OPENING =
  /^(Context|StreamingContext|create\w*Server|listen|createWriteStream|setInterval|Worker|SharedArrayBuffer)$/;
const NODE_EFFECT =
  /^(connect|createConnection|createSocket|createInterface|spawn|exec|execFile|fork|open|(write|append)File)(Sync)?$/;

function nameOfEffect(module: ModuleSyntax, call: ES.CallExpression): string | undefined {
  const callee = calleeOf(call);
  const last = endOfTrail(targetOf(module, callee));
  const foreign = last?.kind === "foreign" ? last : undefined;
  const member = callee.type === "MemberExpression" ? namePath(callee.property) : namePath(callee);
  const name = foreign?.path.findLast((key) => key !== "default") ?? member?.at(-1) ?? "";
  const isNodes = /^(node:)?(fs|net|tls|dgram|readline|child_process)\b/.test(foreign?.specifier ?? "");
  const isEffect = VARYING.test(name) || OPENING.test(name) || (isNodes && NODE_EFFECT.test(name));
  return isEffect || (name === "Date" && call.arguments.length === 0) ? name : undefined;
}

/** The name of such a call, among those that evaluating `root` makes itself or through the user's functions. */
export function effectIn(module: ModuleSyntax, root: ES.Node, seen = new Set<ES.Node>()): string | undefined {
  const depth = functionsAround(module, root).length;
  for (const node of nodesIn(root)) {
    if (node.type !== "CallExpression" && node.type !== "NewExpression") continue;
    if (functionsAround(module, node).length > depth) continue;
    const callee = calleeOf(node);
    const declared = declarationOf(targetOf(module, callee));
    const called = declared?.path.length === 0 ? initializerOf(declared) : callee;
    if (isFunctionNode(called) && seen.has(called)) continue;
    const name = isFunctionNode(called)
      ? effectIn(declared?.module ?? module, called.body, seen.add(called))
      : nameOfEffect(module, node);
    if (name !== undefined) return name;
  }
  return undefined;
}
