import picomatch from "picomatch";
import { absolutePath } from "../storage/index.js";
import { isRemotePath } from "../storage/paths.js";

/** How well a file matches a search. Only the best matches are shown, so that `a.csv` does not find `data.csv` too. */
export const Match = { none: 0, loose: 1, baseName: 2, exact: 3 } as const;

export type NameSearch = (name: string, path: string | null) => number;

export function nameSearch(text: string | undefined): NameSearch {
  if (!text) return () => Match.loose;
  const isPath = text.includes("/") && (isRemotePath(text) || !text.includes("://"));
  const asPath = isPath ? absolutePath(text) : text;
  const lowerCase = text.toLowerCase();
  const fitsGlob = /[*?[{]/.test(text) ? picomatch([text, asPath], { dot: true, basename: !isPath }) : () => false;
  return (name, path) => {
    if (name === text || path === asPath) return Match.exact;
    if (name.endsWith(`/${text}`)) return Match.baseName;
    const fitsPath = isPath && path !== null && (path.includes(text) || path.startsWith(asPath) || fitsGlob(path));
    return fitsPath || fitsGlob(name) || name.toLowerCase().includes(lowerCase) ? Match.loose : Match.none;
  };
}
