// The lint rule that keeps imports pointing one way, and the built-in connectors on the public kit.
import { dirname, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** From top to bottom. A folder may import from itself and from the rows below its own. */
const LAYERS = [
  ["src/cli"],
  ["src/index", "src/testing", "src/analytics"],
  ["src/api"],
  ["src/lookups", "src/inspect"],
  ["sources", "sinks", "src/mail", "src/sql", "src/monitor"],
  ["src/connectors"],
  ["src/streaming"],
  ["src/backends"],
  ["src/rewrites"],
  ["src/builders"],
  ["src/task"],
  ["src/plan", "src/formats"],
  ["src/closure", "src/storage"],
  ["src/support"],
];

/** A file format keeps its DataFrame code in a `sql` folder, which belongs to the layer of src/sql. */
const FORMAT_SQL = /^src\/formats\/[^/]+\/sql\//;

/** The one import that points up: a format's definition loads its own `sql` folder on demand. */
function loadsOwnSql(file, { type, source }) {
  const isDefinition = /^src\/formats\/[^/]+\/index\.ts$/.test(relative(ROOT, file).split(sep).join("/"));
  return isDefinition && type === "ImportExpression" && source.value.startsWith("./sql/");
}

function layerOf(file) {
  const path = relative(ROOT, file).split(sep).join("/").replace(FORMAT_SQL, "src/sql/");
  for (const [depth, folders] of LAYERS.entries()) {
    const folder = folders.find((name) => path.startsWith(`${name}/`) || path.startsWith(`${name}.`));
    if (folder) return { folder, depth };
  }
  return undefined;
}

const KIT = resolve(ROOT, "src/connectors/index.js");

/** The side and the name of the connector that a file belongs to, such as `["sources", "kafka"]`. */
function connectorOf(file) {
  const [side, name] = relative(ROOT, file).split(sep);
  return side === "sources" || side === "sinks" ? [side, name] : undefined;
}

const isEntryOfConnector = (file) => file === resolve(ROOT, ...connectorOf(file), "index.js");

/** A connector uses the kit and its own folder. A sink may also use the `client` of the source with its name. */
function problemInConnector(file, target) {
  const [side, name] = connectorOf(file);
  if (dirname(file) === resolve(ROOT, side)) return `A connector lives in a folder of its own under ${side}/.`;
  const own = [resolve(ROOT, side, name), resolve(ROOT, "sources", name, "client")];
  if (target === KIT || own.some((folder) => target.startsWith(folder + sep))) return null;
  return "A connector imports only its own folder and the kit, src/connectors/index.js, as an outside author's does.";
}

function problemWith(file, specifier) {
  const isRelative = specifier.startsWith(".");
  const examples = resolve(ROOT, "examples") + sep;
  const target = resolve(dirname(file), specifier);
  if (file.startsWith(examples)) {
    return isRelative && !target.startsWith(examples) ? 'An example reaches the library through "millrace".' : null;
  }
  const from = layerOf(file);
  if (!from) return "This folder has no layer. Give it one in scripts/layers.mjs.";
  if (/^millrace($|\/)/.test(specifier)) return "The library imports its own files by relative path.";
  if (!isRelative) return null;
  if (connectorOf(file)) return problemInConnector(file, target);
  if (connectorOf(target) && !isEntryOfConnector(target)) return "Import a connector through its index.js.";
  const to = layerOf(target);
  if (to && (to.folder === from.folder || to.depth > from.depth)) return null;
  return `${from.folder} may not import from ${to?.folder ?? specifier}: imports point down the layers.`;
}

export const oneWayImports = {
  meta: { type: "problem", schema: [] },
  create(context) {
    function check(node) {
      const { source } = node;
      if (typeof source?.value !== "string" || loadsOwnSql(context.filename, node)) return;
      const message = problemWith(context.filename, source.value);
      if (message) context.report({ node: source, message });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
      TSImportType: check,
    };
  },
};
