// A package that was bundled with the job looks like the user's own code, and a worker cannot import it.
import type { SerializationObstacle } from "./errors.js";
import type { AnyFunction } from "./reflect.js";
import { Inspection } from "./site.js";
import { originalPositionOf } from "./source-layout.js";

/** The comment that esbuild or Rolldown puts before each file's code, unless it minifies. */
const FILE_COMMENT = /^\s*\/\/(?:#region)? (\S+\.[cm]?[jt]sx?)$/;

/** Applies to a function that cannot be copied. Making it again would take most of its package's declarations. */
export function bundledPackageObstacle(fn: AnyFunction): SerializationObstacle | undefined {
  const { script, position } = new Inspection(fn).site;
  if (!script.source) return undefined;
  const comment = script.source.text.split("\n", position.line).findLast((line) => FILE_COMMENT.test(line));
  const file = script.sourceMapUrl ? originalPositionOf(script, position).file : comment;
  const name = /.*node_modules\/((?:@[^/]+\/)?[^/]+)\//.exec(file ?? "")?.[1];
  if (name === undefined) return undefined;
  return {
    reason: `belongs to ${name}, which was bundled with the job, so a worker cannot import it`,
    cure: `Leave it out of the bundle: with esbuild, pass --packages=external or --external:${name}.`,
  };
}
