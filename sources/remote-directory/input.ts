import picomatch from "picomatch";
import type { Entry } from "../../src/storage/remote/store.js";
import type { SourceContext } from "../../src/streaming/source.js";
import type { DirectoryConfig } from "../directory/options.js";
import { HIDDEN_OR_TEMPORARY } from "../directory/zone.js";

export const nameWithin = (root: string, { path }: Entry): string => path.slice(root.length + 1);

/** Which files are input, and which directories may hold some. */
export function inputFilter(
  { root, glob, recursive, layout }: DirectoryConfig,
  { isOwnPath }: Pick<SourceContext, "isOwnPath">,
): (entry: Entry) => boolean {
  const matchesGlob = glob === undefined ? () => true : picomatch(glob, { basename: !glob.includes("/") });
  return (entry) => {
    const isHidden = HIDDEN_OR_TEMPORARY.test(entry.name);
    if (isOwnPath(entry.path)) return false;
    if (entry.isDirectory) return recursive && (layout?.wantsFolder(entry.path) ?? !isHidden);
    return !isHidden && matchesGlob(nameWithin(root, entry)) && layout?.wantsFile(entry.path) !== false;
  };
}
