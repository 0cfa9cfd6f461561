// The charset labels of a message, for its text and headers that have none or a wrong one.
import { firstValue, type Header } from "./headers.js";
import { bytesOf, metaLabelOf, type Part } from "./part.js";
import { labelsOfWords } from "./words.js";

/** `texts` are the parts that make its body. Attachments give no clues, so that they cannot change its text. */
export function labelsOf(message: Part, texts: readonly Part[]): string[] {
  const pages = texts.filter(({ contentType }) => contentType.value === "text/html");
  const labels = [
    ...[...texts, message].flatMap(labelsOfType),
    ...pages.map((page) => metaLabelOf(bytesOf(page))),
    ...["subject", "from"].flatMap((key) => labelsOfWords(firstValue(message.headers, key) ?? "")),
    ...message.headers.flatMap(labelsOfHeader),
  ];
  return [...new Set(labels)];
}

/** The label may also be in a second Content-Type, or have lost its `charset=`. */
function labelsOfType({ contentType, headers }: Part): string[] {
  const parameters = headers.flatMap(({ key, value }) => (key === "content-type" ? value.split(";").slice(1) : []));
  return [contentType.params.charset ?? "", ...parameters.filter((text) => /^\s*charset|^[^=]*$/i.test(text))];
}

function labelsOfHeader({ key, value }: Header): string[] {
  if (key.startsWith("content-")) return [];
  return key.endsWith("charset") ? [value] : labelsOfWords(value);
}
