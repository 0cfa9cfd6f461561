// Adjusts TypeDoc's model of the declarations to the API as users see it.
import { resolve } from "node:path";
import { Comment, CommentTag, Converter, ReflectionKind, TypeScript as ts } from "typedoc";
import { entryPoints } from "../entry-points.mjs";

/** The classes that each have a page of their own. Everything else is on the page of its entry point. */
const MAIN_CLASSES = ["Context", "RDD", "StreamingContext", "DStream", "DataFrame", "Column"];

export const isMainClass = (reflection) =>
  reflection.kindOf(ReflectionKind.Class) && MAIN_CLASSES.includes(reflection.name);

const [MAIN_GROUP, UNEXPORTED_GROUP] = ["Main classes", "Types that are not exported"];

/** typedoc-plugin-missing-exports adds the types that signatures mention at this priority. Higher runs earlier. */
const MISSING_EXPORTS_PRIORITY = 1e9;
/** After comments are inherited, so that a subtype does not inherit a group, and before TypeDoc forms the groups. */
const BEFORE_GROUPING_PRIORITY = -50;

const topLevelOf = (project) => project.children.flatMap((module) => module.children ?? []);

function putInGroup(reflection, title) {
  const owner = reflection.signatures?.[0] ?? reflection;
  (owner.comment ??= new Comment()).blockTags.push(new CommentTag("@group", [{ kind: "text", text: title }]));
}

function restoreNameAndKind(context, reflection) {
  const symbol = context.getSymbolFromReflection(reflection);
  if (reflection.kindOf(ReflectionKind.Module)) {
    const file = resolve(symbol.declarations[0].fileName);
    reflection.name = entryPoints.find(({ types }) => resolve(types) === file).specifier;
  } else if (reflection.kindOf(ReflectionKind.Interface) && symbol.flags & ts.SymbolFlags.Class) {
    // TypeDoc takes a class that is exported with `export type` for an interface.
    reflection.kind = ReflectionKind.Class;
  }
}

/** A subtype of a documented class, such as a stream with one more method, lists only what it adds. */
function removeRepeatedMembers(project, reflection) {
  if (!reflection.extendedTypes?.some((type) => type.reflection?.kindOf(ReflectionKind.Class))) return;
  for (const member of reflection.children?.filter(({ flags }) => flags.isInherited) ?? []) {
    project.removeReflection(member);
  }
}

export function arrangeReference({ converter, options }) {
  const kinds = ["Classes", "Functions", "Variables", "Interfaces", "Type Aliases"];
  options.setValue("groupOrder", [MAIN_GROUP, ...kinds, "Constructors", "Properties", "*", UNEXPORTED_GROUP]);
  let exported;
  converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    ({ project }) => (exported = new Set(topLevelOf(project))),
    MISSING_EXPORTS_PRIORITY + 1,
  );
  converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    (context) => {
      const { project } = context;
      for (const reflection of [...project.children, ...topLevelOf(project)]) restoreNameAndKind(context, reflection);
      for (const reflection of topLevelOf(project)) {
        // A base class and its accessors are not listed: their members are under the exported class that inherits them.
        const isBase = reflection.flags.isAbstract || reflection.kindOf(ReflectionKind.Accessor);
        if (isBase && !exported.has(reflection)) project.removeReflection(reflection);
      }
      for (const reflection of topLevelOf(project)) removeRepeatedMembers(project, reflection);
    },
    MISSING_EXPORTS_PRIORITY - 1,
  );
  converter.on(
    Converter.EVENT_RESOLVE_END,
    ({ project }) => {
      for (const reflection of topLevelOf(project)) {
        if (!exported.has(reflection)) putInGroup(reflection, UNEXPORTED_GROUP);
        else if (isMainClass(reflection)) putInGroup(reflection, MAIN_GROUP);
      }
    },
    BEFORE_GROUPING_PRIORITY,
  );
}
