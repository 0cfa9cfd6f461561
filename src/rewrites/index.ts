// The rewrites: faster ways to run a stage, each of which applies only where it provably gives the same records.
import type { Rewrite } from "../plan/rewrite.js";
import { narrowShuffle } from "./narrow-shuffle.js";
import { parseByShape } from "./parse-by-shape.js";
import { shareCached } from "./share-cached.js";
import { shareOrigins } from "./share-origins.js";
import { skipFields } from "./skip-fields.js";
import { searchBytes } from "./text/searches.js";
import { splitOverBytes } from "./text/splits.js";

/** A Context with `optimize: false` applies none of them. */
export const REWRITES: readonly Rewrite[] = [
  skipFields,
  shareOrigins,
  parseByShape,
  narrowShuffle,
  shareCached,
  splitOverBytes,
  searchBytes,
];
