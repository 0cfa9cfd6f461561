/* eslint-disable no-control-regex -- the escape sequences are made of control codes */
// The 7-bit charsets of East Asia: ISO-2022 and HZ. They name themselves with escape sequences, so they need no label.
// The bytes between the escapes are those of an EUC charset without their top bit.
import { decodeWith } from "./charset-label.js";

/** By escape sequence: the EUC charset, and the byte that it puts before each character. */
const JAPANESE_SETS = new Map<string, readonly [charset: string, prefix?: number]>([
  ["$@", ["euc-jp"]],
  ["$B", ["euc-jp"]],
  ["$(B", ["euc-jp"]],
  ["$(O", ["euc-jp"]],
  ["$(Q", ["euc-jp"]],
  ["$(D", ["euc-jp", 0x8f]],
  ["(I", ["euc-jp", 0x8e]],
  ["$A", ["gbk"]],
  ["$(C", ["euc-kr"]],
]);
/** A terminal's log has `ESC ( B` too, so the return to ASCII proves nothing. */
const JAPANESE_START = /\x1b(?:\$[@AB(]|\(I)/;
const JAPANESE_RUN = /\x1b(\$[@AB]|\$\([BCDOQ]|\([BHIJ])([^\x1b\n]*)/g;
const SHIFTED_SET = /\x1b\$\)([AC])/g;
const SHIFTED_RUN = /\x0e([^\x0f\n]*)|\x0f/g;
const HZ_TOKEN = /~\{((?:[!-w][!-~])*)(?:~\}|$)|~(~)|~\r?\n/gm;
/** Lisp's format strings have `~{` and `~}` too, with another `~` between them. */
const HZ_PROOF = /~\{(?:[!-w][!-}]){2,}~\}/;

export const mayHaveEscapes = (text: string): boolean => text.includes("\x1b") || text.includes("~{");

export function decodeEscapes(text: string, label: string): string {
  if (text.includes("\x0e") || text.includes("\x1b")) return decodeIso2022(text, label);
  if (!text.includes("~") || !(/^\W*hz/i.test(label) || HZ_PROOF.test(text))) return text;
  return text.replace(HZ_TOKEN, (_, run?: string, tilde?: string) => (run ? decodeRun(run, "gbk") : (tilde ?? "")));
}

function decodeIso2022(text: string, label: string): string {
  const isJapaneseLabel = /2022\W?jp/i.test(label);
  if (isJapaneseLabel || JAPANESE_START.test(text)) {
    return text.replace(JAPANESE_RUN, (_, escape: string, run: string) => {
      const set = JAPANESE_SETS.get(escape);
      return set ? decodeRun(run, ...set) : run;
    });
  }
  const [[, set] = []] = text.matchAll(SHIFTED_SET);
  if (!set && !/2022\W?kr/i.test(label)) return text;
  const charset = set === "A" ? "gbk" : "euc-kr";
  return text.replace(SHIFTED_SET, "").replace(SHIFTED_RUN, (_, run?: string) => decodeRun(run ?? "", charset));
}

function decodeRun(run: string, charset: string, prefix?: number): string {
  const width = prefix === 0x8e ? 1 : 2;
  return run.replace(/[!-~]+/g, (codes) => {
    const bytes: number[] = [];
    for (let at = 0; at < codes.length; at++) {
      if (prefix && at % width === 0) bytes.push(prefix);
      bytes.push(codes.charCodeAt(at) | 0x80);
    }
    return decodeWith(Buffer.from(bytes), charset);
  });
}
