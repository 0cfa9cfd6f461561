// The lint rule that keeps the name of a file format inside that format's folder.
import { existsSync, readdirSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const FORMATS = join(ROOT, "src/formats");

/** A format's folder has the format's name, and is recognised by its hooks for the driver. */
const NAMES = readdirSync(FORMATS).filter((name) => existsSync(join(FORMATS, name, "sql/driver.ts")));

/** These words also name log formats, token kinds and more, so they are checked only in the code that handles files. */
const EVERYDAY_WORDS = ["json", "text"];
const FILE_CODE = /^(src\/(formats|sql\/(files|catalog)|cli\/stream)|sources\/directory)\//;

/** Places where the same word names something other than a file format. */
const EXEMPT = [
  // How a stream's values convert to SQL's types: `RecordForm.values`.
  { path: /^src\/(sql\/stream\/|formats\/definition\.ts)/, names: ["csv", "json"] },
  // A kind of JSON value.
  { path: /^src\/formats\/json\/sql\//, names: ["text"] },
  // How `millrace sql` prints its results.
  { path: /^src\/cli\/(sql\/|commands\/sql\.ts)/, names: ["csv"] },
  // The kinds of mail store, one of which is a file of imported records.
  { path: /^(src|sources)\/mail\//, names: ["avro"] },
];

function isAllowed(path, name, { parent }) {
  if (path.startsWith(`src/formats/${name}/`) || path.startsWith("examples/")) return true;
  if (EVERYDAY_WORDS.includes(name) && !FILE_CODE.test(path)) return true;
  // A public method such as `df.write.avro` passes the name of its format on.
  if (path.startsWith("src/api/") && parent.type === "CallExpression") return true;
  return EXEMPT.some((exempt) => exempt.path.test(path) && exempt.names.includes(name));
}

export const noFormatNames = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const path = relative(ROOT, context.filename).split(sep).join("/");
    return {
      Literal(node) {
        const name = node.value;
        if (!NAMES.includes(name) || isAllowed(path, name, node)) return;
        context.report({
          node,
          message: `Only src/formats/${name} may name this format. Put what differs in its FileFormat, and ask the table.`,
        });
      },
    };
  },
};
