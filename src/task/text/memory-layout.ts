// The addresses in the memory that a thread's WebAssembly modules share. The text is at 0. Only touched pages cost RAM.
import { MAX_UTF8_LINES_BYTES } from "../../formats/chunks.js";

/** The most text that is loaded at once. */
export const MAX_TEXT_BYTES = MAX_UTF8_LINES_BYTES;
export const MAX_TOKENS = MAX_TEXT_BYTES + 1;
/** The longest literal that is searched for. */
export const MAX_LITERAL_BYTES = 64;
/** The modules read, and write marks for, up to this many bytes past the text. */
export const PADDING_BYTES = 2 * MAX_LITERAL_BYTES;
export const ENTRY_COUNT = 2 ** 16;

const BITMAP_BYTES = MAX_TEXT_BYTES / 8 + PADDING_BYTES;

/** Two bitmaps, with a bit for each byte of the text. */
export const MATCHES = MAX_TEXT_BYTES + PADDING_BYTES;
export const LINE_ENDS = MATCHES + BITMAP_BYTES;
/** The cache and the two lists of tokens.wat. */
export const ENTRIES = LINE_ENDS + BITMAP_BYTES;
export const TOKENS = ENTRIES + 16 * ENTRY_COUNT;
export const SPANS = TOKENS + 4 * MAX_TOKENS;
export const MEMORY_BYTES = SPANS + 8 * MAX_TOKENS;
