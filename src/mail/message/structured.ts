// Headers with parameters, such as `Content-Type: text/plain; charset=utf-8`.
import { decodeCharset } from "./charset.js";
import { firstValue, type Header } from "./headers.js";
import { libmime } from "./libraries.js";

export interface StructuredHeader {
  /** In lower case. */
  readonly value: string;
  readonly params: Readonly<Record<string, string | undefined>>;
}

const ABSENT: StructuredHeader = { value: "", params: {} };
const TYPE_AND_CHARSET = /^([\w/.+-]*)(?:;\s*charset=(?:([\w-]+)|"([\w-]+)"))?$/i;
/** A quoted string, to pass over, or the gap before a parameter that may lack its semicolon. */
const PARAMETER_GAP =
  /"[^"]*"|(?:^|(?<![\s,:])[\s,:]+|(?<="))(?=(?:charset|boundary|(?:file)?name|format|delsp)[*\d]*\s*=)/gi;
/** The name and the charset of a parameter of RFC 2231. */
const EXTENDED_PARAMETER = /\b((?:file)?name)(\*(?:0\*)?\s*=\s*"?)([^'";]{0,60})(?='[^'";]*')/gi;

const USUAL_TYPE = /^(?:text\/(?:plain|html)|multipart\/\w+|)$/;
const TYPE_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(?:plain(?:\W?te?xt)?|te?xt\W?(?:plain(?:\W?text)?|te?xt|ascii)?|application\/(?:te?xt|plain))$/, "text/plain"],
  [/^(?:html?(?:\Wtext)?|text\Wx?html?|application\/html)$/, "text/html"],
  [/^multipart\W?$/, "multipart/mixed"],
];

export function structuredHeader(headers: readonly Header[], key: string): StructuredHeader {
  const text = firstValue(headers, key);
  if (!text) return ABSENT;
  const simple = TYPE_AND_CHARSET.exec(text);
  if (simple) return { value: simple[1].toLowerCase(), params: { charset: simple[2] ?? simple[3] } };
  // libmime would trust the label of an extended parameter, so it is made to return the bytes.
  const labels = new Map<string, string>();
  const repaired = text
    .replace(PARAMETER_GAP, (gap) => (gap.startsWith('"') ? gap : ";"))
    .replace(EXTENDED_PARAMETER, (_, name: string, operator: string, label: string) => {
      labels.set(name.toLowerCase(), label);
      return `${name}${operator}binary`;
    });
  const { value, params } = libmime().parseHeaderValue(repaired, { stripComments: true });
  for (const [name, label] of labels) params[name] &&= decodeCharset(Buffer.from(params[name], "latin1"), label);
  return { value: (value || "").toLowerCase(), params };
}

/** Its `value` is the usual spelling of the type. */
export function contentTypeOf(headers: readonly Header[]): StructuredHeader {
  const header = structuredHeader(headers, "content-type");
  if (USUAL_TYPE.test(header.value)) return header;
  const type =
    /[\w.+-]+ ?\/ ?[\w.+-]+/.exec(header.value.slice(0, 200).replaceAll("%22", ""))?.[0].replaceAll(" ", "") ??
    header.value;
  return { value: TYPE_SPELLINGS.find(([pattern]) => pattern.test(type))?.[1] ?? type, params: header.params };
}
