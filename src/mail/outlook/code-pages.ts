const CODE_PAGES = new Map([
  [65000, "utf-7"],
  [65001, "utf-8"],
  [20127, "us-ascii"],
  [20866, "koi8-r"],
  [21866, "koi8-u"],
  [50220, "iso-2022-jp"],
  [50221, "iso-2022-jp"],
  [50222, "iso-2022-jp"],
  [50225, "iso-2022-kr"],
  [51932, "euc-jp"],
  [51949, "euc-kr"],
  [52936, "hz-gb-2312"],
  [54936, "gb18030"],
]);

/** The charset label for the number of a Windows code page, or `""` for none. */
export function labelOfCodePage(value: unknown): string {
  const page = Number(value);
  if (!page) return "";
  return CODE_PAGES.get(page) ?? (page > 28590 && page < 28607 ? `iso-8859-${page - 28590}` : `cp${page}`);
}

/** Each Windows charset, the Internet charsets that Outlook keeps in it, and the numbers of its languages. */
const WINDOWS_CHARSETS: readonly (readonly [string, RegExp, readonly number[]])[] = [
  ["cp1250", /8859-2$|1250/, [0x05, 0x0e, 0x15, 0x18, 0x1b, 0x1c, 0x24]],
  ["cp1251", /koi8|8859-5|1251/, [0x02, 0x19, 0x22, 0x23, 0x2f]],
  ["cp1253", /8859-7|1253/, [0x08]],
  ["cp1254", /8859-9|1254/, [0x1f]],
  ["cp1255", /8859-8|1255/, [0x0d]],
  ["cp1256", /8859-6|1256/, [0x01, 0x20, 0x29]],
  ["cp1257", /8859-(?:4|13)|1257/, [0x25, 0x26, 0x27]],
  ["cp1258", /1258/, [0x2a]],
  ["cp874", /874/, [0x1e]],
  ["cp932", /jp|932/, [0x11]],
  ["cp949", /kr|949/, [0x12]],
  ["cp950", /950/, [0x404, 0xc04, 0x1404]],
  ["cp936", /gb|936/, [0x04]],
];
const LANGUAGE_MASK = 0x3ff;

/** The charsets that the 8-bit strings of a message may be in, best first. */
export function windowsLabelsOf(internetLabel: string, locale: number): string[] {
  return [
    WINDOWS_CHARSETS.find(([, internet]) => internet.test(internetLabel)),
    WINDOWS_CHARSETS.find(
      ([, , languages]) => languages.includes(locale) || languages.includes(locale & LANGUAGE_MASK),
    ),
  ].flatMap((row) => row?.[0] ?? []);
}
