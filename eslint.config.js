import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";
import { noFormatNames } from "./scripts/format-names.mjs";
import { oneWayImports } from "./scripts/layers.mjs";

export default defineConfig(
  globalIgnores(["dist", "coverage", "output", "**/.work"]),
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error" } },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["{src,sources,sinks,examples}/**/*.{ts,tsx}"],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { millrace: { rules: { "one-way-imports": oneWayImports, "no-format-names": noFormatNames } } },
    rules: {
      "millrace/one-way-imports": "error",
      "millrace/no-format-names": "error",
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-misused-promises": "error",
      "@typescript-eslint/await-thenable": "error",
    },
  },
  // AssemblyScript has 64-bit integers.
  { files: ["src/sql/direct/kernel/**"], rules: { "no-loss-of-precision": "off" } },
  {
    // The console shows names, records and errors that anyone may have written.
    files: ["src/monitor/client/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector:
            ":matches(Identifier, JSXIdentifier)[name=/^(innerHTML|outerHTML|insertAdjacentHTML|dangerouslySetInnerHTML)$/]",
          message: "Build elements, so that text stays text.",
        },
      ],
    },
  },
);
