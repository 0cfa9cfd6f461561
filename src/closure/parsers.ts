// Loaded on first use, since most workers only revive functions and start faster without the parsers.
import { createRequire } from "node:module";
import type * as Acorn from "acorn";
import type * as EslintScope from "eslint-scope";
import { lazy } from "../support/lazy.js";

export const acorn = lazy(() => createRequire(import.meta.url)("acorn") as typeof Acorn);
export const eslintScope = lazy(() => createRequire(import.meta.url)("eslint-scope") as typeof EslintScope);
