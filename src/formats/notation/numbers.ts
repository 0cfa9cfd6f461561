import type { Notation, Rewriter } from "./options.js";

const NUMBER = /^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)$|^NaN$/;
/** As C, Python and R print them. */
const OTHER_NON_FINITE = /^(?:-?nan|([+-]?)inf(?:inity)?)$/i;
/** Programs differ in which space or apostrophe they put between thousands. */
const LOOKALIKES = [" \u00a0\u202f\u2009", "'\u2019"];

export const isNumberText = (text: string): boolean => NUMBER.test(text);

/** Such as 1.234, which is over a thousand where the decimal mark is a comma. */
export const isLikeThousand = (text: string): boolean => /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(text);

/** Returns `undefined` for text that is not a number in the plain form. */
export function parseNumber(text: string): number | undefined {
  if (NUMBER.test(text)) return Number(text);
  const match = OTHER_NON_FINITE.exec(text);
  return match ? Number(`${match[1] ?? "?"}Infinity`) : undefined;
}

export const escapeForRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");

/** Groups must have three digits, so that 1,5 is never read as 15. Text with no digit, such as NaN, is left as it is. */
export function numberRewriter({ decimalMark = ".", groupingMark }: Notation): Rewriter {
  const marks = groupingMark && (LOOKALIKES.find((set) => set.includes(groupingMark)) ?? groupingMark);
  const mark = `[${escapeForRegExp(marks ?? "")}]`;
  // India writes 12,34,567.
  const lakhs = groupingMark === "," ? String.raw`[1-9]\d?(?:,\d\d)+,\d{3}|` : "";
  const whole = String.raw`${lakhs}[1-9]\d{0,2}(?:${mark}\d{3})+|\d*`;
  const form = new RegExp(String.raw`^([+-]?)(${whole})(?:${escapeForRegExp(decimalMark)}(\d+))?([eE][+-]?\d+)?$`);
  return (text) => {
    const match = form.exec(text);
    if (!match || (match[2] === "" && match[3] === undefined)) return /\d/.test(text) ? undefined : text;
    const [, sign, digits, fraction, exponent = ""] = match;
    return sign + digits.replace(/\D/g, "") + (fraction === undefined ? "" : `.${fraction}`) + exponent;
  };
}
