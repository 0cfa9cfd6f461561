// How the API reference is cut into pages, and what each page leaves out of TypeDoc's default layout.
import GithubSlugger from "github-slugger";
import { makeRecursiveVisitor, PageKind, ReflectionKind } from "typedoc";
import { MarkdownTheme, ModuleRouter } from "typedoc-plugin-markdown";
import { isMainClass } from "./reference-model.mjs";

const inPageOrder = (container) => container.groups?.flatMap(({ children }) => children) ?? [];

/** One folder, with a page for each entry point and for each main class. */
export class FlatRouter extends ModuleRouter {
  getIdealBaseName(reflection) {
    return reflection.name.replaceAll("/", "-");
  }

  buildChildPages(reflection, pages) {
    const url = this.getFileName(this.getIdealBaseName(reflection));
    this.fullUrls.set(reflection, url);
    this.sluggers.set(reflection, new GithubSlugger());
    pages.push({ kind: PageKind.Reflection, model: reflection, url });
    for (const child of inPageOrder(reflection)) {
      if (isMainClass(child)) this.buildChildPages(child, pages);
      else this.addAnchors(child, reflection);
    }
  }

  /** A git host numbers equal headings in page order, so only what has a heading takes an anchor, and in that order. */
  addAnchors(reflection, page) {
    if (reflection.kindOf(ReflectionKind.Property | ReflectionKind.Constructor)) return;
    const anchor = this.sluggers.get(page).slug(reflection.name);
    this.anchors.set(reflection, anchor);
    this.fullUrls.set(reflection, `${this.fullUrls.get(page)}#${anchor}`);
    if (reflection.kindOf(ReflectionKind.ClassOrInterface)) {
      for (const member of inPageOrder(reflection)) this.addAnchors(member, page);
    }
  }
}

/** A list of this many members starts with links to each. */
const MIN_INDEXED_MEMBERS = 8;
/** Types that only steer type inference. The index page explains them once. */
const INFERENCE_HELPERS = ["Inferred", "Merged", "Anything", "Grown"];

const paragraphs = (...texts) => texts.flat().filter(Boolean).join("\n\n");

/** A member is its signatures, its comment and its example, with no headings between them. */
export class CompactTheme extends MarkdownTheme {
  getRenderContext(page) {
    const context = super.getRenderContext(page);
    const { partials, router } = context;
    const { comment, members } = partials;
    const linkTo = (target) => `[\`${target.name}\`](${context.urlTo(target)})`;

    /** A code block cannot hold links, so the types of a signature are linked below it. */
    function linksToTypes(signatures) {
      const targets = new Set();
      const reference = ({ reflection }) => reflection?.kindOf(ReflectionKind.SomeExport) && targets.add(reflection);
      const visitor = makeRecursiveVisitor({ reference });
      for (const { type } of signatures.flatMap((each) => [...(each.parameters ?? []), each])) type?.visit(visitor);
      const others = [...targets].filter((target) => target !== page.model && !INFERENCE_HELPERS.includes(target.name));
      return others.length > 0 && `Types: ${others.map(linkTo).join(", ")}`;
    }

    function describe(signatures, model, options) {
      const titleOf = (each) => partials.signatureTitle(each, { accessor: model.getSignature && "get" });
      const comments = (each) => each.comment && partials.comment(each.comment, options);
      const text = paragraphs(
        signatures.flatMap((each) => [titleOf(each), comments(each)]),
        comments(model),
        linksToTypes(signatures),
      );
      // Overloads with no comment between them share one code block.
      return text.replaceAll("```\n\n```ts\n", "").replace(/ +$/gm, "");
    }

    Object.assign(partials, {
      signatures: (model, options) => describe(model.signatures, model, options),
      constructor: (model, options) => describe(model.signatures, model, options),
      accessor: (model, options) => describe([model.getSignature], model, options),
      signatureReturns: () => "",
      inheritance: () => "",
      hierarchy: ({ types, isTarget }) => {
        const parents = isTarget ? [] : types.flatMap((type) => type.reflection ?? []);
        return parents.length > 0 ? `Extends ${parents.map(linkTo).join(", ")}.` : "";
      },
      comment: (model, options) => comment(model, options).replace(/^#+ Examples?$/gm, "Example:"),
      members: (list, options) => {
        const hasIndex = list.length >= MIN_INDEXED_MEMBERS && router.hasOwnDocument(list[0].parent);
        return paragraphs(hasIndex ? list.map(linkTo).join(" · ") : "", members(list, options));
      },
    });
    return context;
  }
}
