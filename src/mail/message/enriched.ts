// The text of the two formats that came before HTML mail.

/** text/enriched, of RFC 1896. One line end is a space, and each further one is a line end, except in `<nofill>`. */
export function enrichedToText(enriched: string): string {
  let isFilled = true;
  return enriched.replace(/<<|<param>[^]*?(?:<\/param>|$)|<\/?[\w-]{1,60}>|\n+/gi, (token) => {
    if (token === "<<") return "<";
    if (token[0] === "\n") return isFilled ? token.slice(1) || " " : token;
    if (/^<\/?nofill>$/i.test(token)) isFilled = token[1] === "/";
    return "";
  });
}

const RICHTEXT_TOKENS = new Map(Object.entries({ "<lt>": "<", "<nl>": "\n", "</paragraph>": "\n", "\n": " " }));

/** text/richtext, of RFC 1341. */
export function richtextToText(richtext: string): string {
  return richtext.replace(
    /<comment>[^]*?(?:<\/comment>|$)|(<nl>|<\/paragraph>)\n|<\/?[\w-]{1,40}>|\n/gi,
    (token, lineEnd?: string) => RICHTEXT_TOKENS.get((lineEnd ?? token).toLowerCase()) ?? "",
  );
}
