// A package that was bundled with the job looks like the user's own code, and a worker cannot import it.
import type { SerializationObstacle } from "./errors.js";
import { packageNameIn } from "./package-classes.js";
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
  const name = packageNameIn(file ?? "");
  if (name === undefined) return undefined;
  return {
    reason: `belongs to ${name}, which was bundled with the job, so a worker cannot import it`,
    cure: `Leave it out of the bundle: with esbuild, pass --packages=external or --external:${name}.`,
  };
}

const MIN_BYTES_WITH_PACKAGE = 100_000;
const MIN_MINIFIED_LINE = 500;

/** A large, minified bundle with no source map does not show which code is a package's. Trying would take minutes. */
export function minifiedBundleObstacle(fn: AnyFunction): SerializationObstacle | undefined {
  const { source, sourceMapUrl } = new Inspection(fn).site.script;
  if (!source || sourceMapUrl || source.text.length < MIN_BYTES_WITH_PACKAGE) return undefined;
  if (source.text.length / source.text.split("\n").length < MIN_MINIFIED_LINE) return undefined;
  return {
    reason: "keeps state of its own, and seems to belong to a package that was bundled with the job",
    cure: "Leave packages out of the bundle, as with esbuild's --packages=external. If it is your own, add --sourcemap.",
  };
}
