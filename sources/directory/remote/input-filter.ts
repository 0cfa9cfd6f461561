import picomatch from "picomatch";
import { isNameless, type InputFilter, type RemoteEntry, type SourceContext } from "../../../src/connectors/index.js";
import type { DirectoryConfig } from "../options.js";
import { isHidden, isTemporary } from "../temporary-names.js";

export const nameWithin = (root: string, { path }: RemoteEntry): string => path.slice(root.length + 1);

/**
 * Whether a glob may match something under a directory. Only the glob's simple leading segments can rule a directory
 * out.
 */
function directoryMatcher(glob: string | undefined): (segments: readonly string[]) => boolean {
  if (!glob?.includes("/") || /^!|\|/.test(glob)) return () => true;
  const parts = glob.split("/");
  const firstComplex = parts.findIndex((part) => isNameless(part) || /\*\*|[{(["\\]/.test(part));
  const matchers = parts
    .slice(0, firstComplex < 0 ? -1 : firstComplex)
    .map((part) => picomatch(part.replace(/^!/, "\\!")));
  return (segments) =>
    segments.every((segment, depth) => (depth < matchers.length ? matchers[depth](segment) : firstComplex >= 0));
}

/** Which files are input, and which directories may hold some. */
export function inputFilter(
  { root, glob, recursive, layout }: DirectoryConfig,
  { isOwnPath }: Pick<SourceContext, "isOwnPath">,
  onTemporary: (entry: RemoteEntry) => void,
): InputFilter {
  const matchesGlob = glob === undefined ? () => true : picomatch(glob, { basename: !glob.includes("/") });
  const awaitsRename = (entry: RemoteEntry): boolean => {
    if (!isTemporary(entry.name, glob)) return false;
    onTemporary(entry);
    return true;
  };
  const mayHoldMatch = directoryMatcher(glob);
  const segmentsOf = (entry: RemoteEntry): string[] =>
    nameWithin(root, entry)
      .split("/")
      .filter((segment) => !isNameless(segment));
  const isInput = (entry: RemoteEntry): boolean => {
    const isVisible = !isHidden(entry.name) || isNameless(entry.name);
    if (isOwnPath(entry.path)) return false;
    if (entry.isDirectory) {
      if (!recursive || !mayHoldMatch(segmentsOf(entry))) return false;
      return layout?.wantsFolder(entry.path) ?? (isVisible && !awaitsRename(entry));
    }
    const isWanted = isVisible && matchesGlob(segmentsOf(entry).join("/")) && layout?.wantsFile(entry.path) !== false;
    return isWanted && !awaitsRename(entry);
  };
  return Object.assign(isInput, { isShallow: !recursive });
}
