import { Tokenizer, type TokenizerCallbacks } from "htmlparser2";

const UNSEEN = new Set(["script", "style", "title"]);
const PARAGRAPHS = new Set(["p", "h1", "h2", "h3", "h4", "h5", "h6", "blockquote", "pre", "table", "ul", "ol", "hr"]);
const LINES = new Set(["div", "tr", "li", "dt", "dd", "center", "form", "section", "article", "header", "footer"]);
const CELLS = new Set(["td", "th"]);

const ignore = (): void => {};

/** The text that a reader of the page sees. It builds no tree, so unclosed and deeply nested tags cost nothing. */
export function htmlToText(html: string): string {
  const lines: string[] = [];
  let line = "";
  let isUnseen = false;
  let isPreformatted = false;

  function endLine(keepsBlank: boolean): void {
    const text = isPreformatted ? line.trimEnd() : line.replace(/\s+/g, " ").trim();
    if (text !== "" || (keepsBlank && lines.at(-1))) lines.push(text);
    line = "";
  }

  function onTag(start: number, end: number, isOpening: boolean): void {
    const name = html.slice(start, end).toLowerCase();
    if (UNSEEN.has(name)) isUnseen = isOpening;
    else if (CELLS.has(name)) line += " ";
    else if (name === "br") endLine(true);
    else if (LINES.has(name)) endLine(false);
    else if (PARAGRAPHS.has(name)) {
      endLine(false);
      endLine(true);
      if (name === "pre") isPreformatted = isOpening;
    }
  }

  const callbacks: TokenizerCallbacks = {
    ontext: (start, end) => void (line += isUnseen ? "" : html.slice(start, end)),
    ontextentity: (codePoint) => void (line += isUnseen ? "" : String.fromCodePoint(codePoint)),
    onopentagname: (start, end) => onTag(start, end, true),
    onclosetag: (start, end) => onTag(start, end, false),
    onselfclosingtag: () => void (isUnseen = false),
    onend: () => endLine(false),
    onattribdata: ignore,
    onattribentity: ignore,
    onattribend: ignore,
    onattribname: ignore,
    oncdata: ignore,
    oncomment: ignore,
    ondeclaration: ignore,
    onopentagend: ignore,
    onprocessinginstruction: ignore,
  };
  const tokenizer = new Tokenizer({}, callbacks);
  tokenizer.write(html);
  tokenizer.end();
  return lines.join("\n").trimEnd();
}
