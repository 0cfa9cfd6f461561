import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "@jest/globals";
import GithubSlugger from "github-slugger";
import MarkdownIt from "markdown-it";
import { projectRoot, tempDir } from "../support/files.js";
import { writeFiles } from "../support/programs.js";
import { ALL_PAGES } from "./pages.js";

const markdown = new MarkdownIt({ html: true });
const outlines = new Map();

const attributesIn = (html: string, names: string) =>
  [...html.matchAll(new RegExp(`\\s(?:${names})="([^"]*)"`, "g"))].map(([, value]) => value);

/** A page's link targets, and the anchors that a git host makes for it. */
function outlineOf(path: string) {
  if (outlines.has(path)) return outlines.get(path);
  const slugger = new GithubSlugger();
  const [links, anchors] = [[], []];
  const blocks = markdown.parse(readFileSync(path, "utf8"), {});
  for (const [index, block] of blocks.entries()) {
    if (blocks[index - 1]?.type === "heading_open") {
      const words = block.children.filter(({ type }) => type === "text" || type === "code_inline");
      anchors.push(slugger.slug(words.map(({ content }) => content).join("")));
    }
    for (const token of block.children ?? [block]) {
      const html = token.type.startsWith("html_") ? token.content : "";
      links.push(token.attrGet("href") ?? token.attrGet("src") ?? [], attributesIn(html, "href|src"));
      anchors.push(...attributesIn(html, "id|name"));
    }
  }
  return outlines.set(path, { links: links.flat(), anchors }).get(path);
}

function brokenLinksOf(path: string) {
  return outlineOf(path).links.filter((link) => {
    if (/^[a-z][a-z+.-]*:/i.test(link)) return false;
    const [file, anchor] = link.split("#").map(decodeURIComponent);
    const target = file === "" ? path : resolve(dirname(path), file);
    if (!existsSync(target)) return true;
    return anchor !== undefined && target.endsWith(".md") && !outlineOf(target).anchors.includes(anchor);
  });
}

test.each(ALL_PAGES)("the relative links of %s resolve", (page) => {
  expect(brokenLinksOf(join(projectRoot, page))).toEqual([]);
});

test("a broken link or anchor is caught", () => {
  const directory = writeFiles(tempDir(), {
    "a.md":
      "# Top\n[a](#top) [b](sub/b.md#the-map-step-1) [c](sub/b.md#row) [d](sub) [e](https://example.org/x) `[f](code)`\n\n" +
      '[g](gone.md) [h](#bottom) [i](sub/b.md#not-a-heading) ![j](gone.png) <img src="gone.svg">\n',
    "sub/b.md": '## The `map` step\n## The `map` step\n<a id="row"></a>\n\n```sh\n# Not a heading\n```\n',
  });
  expect(brokenLinksOf(join(directory, "a.md"))).toEqual([
    "gone.md",
    "#bottom",
    "sub/b.md#not-a-heading",
    "gone.png",
    "gone.svg",
  ]);
});
