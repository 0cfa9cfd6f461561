// The rewrites: faster ways to run a stage, each of which applies only where it provably gives the same records.
import type { Rewrite } from "../plan/rewrite.js";

/** A Context with `optimize: false` applies none of them. */
export const REWRITES: readonly Rewrite[] = [];
