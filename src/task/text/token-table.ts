import type { ByteMarks } from "./byte-marks.js";
import { ENTRIES, ENTRY_COUNT, MATCHES, MAX_TOKENS, SPANS, TOKENS } from "./memory-layout.js";
import { instantiate } from "./wasm.js";

/** The id of a token that is not in the table. */
export const NO_ID = 0;

/** The export of tokens.wat. */
type Cut = (start: number, end: number, width: number, minLength: number, count: number) => number;

/**
 * Interns ASCII tokens in a cache of fixed size, so that a repeated token allocates nothing and V8 hashes it only once.
 * It holds tokens of up to 12 bytes: V8 copies those, whereas a longer substring keeps alive the text that it is from.
 */
export class TokenTable {
  /** Cuts a line of the loaded text at `MATCHES`. Its tokens must be taken before other text is loaded. */
  readonly cut: Cut;
  /** The id of each token that was last taken. */
  readonly latest: Int32Array;
  /** For the fused loop: by id, the number that a key table last gave to the key that came of the token. */
  readonly keyNumbers = new Int32Array(ENTRY_COUNT + 1);
  /** How many of the tokens that were last taken are not in the table. */
  misses = 0;
  private readonly strings = new Array<string>(ENTRY_COUNT + 1).fill("");
  private readonly spans: Int32Array;

  constructor(private readonly marks: ByteMarks) {
    const { memory } = marks;
    const imports = { memory, separators: MATCHES, entries: ENTRIES, tokens: TOKENS, spans: SPANS };
    this.cut = (instantiate("tokens", imports) as { cut: Cut }).cut;
    this.latest = new Int32Array(memory.buffer, TOKENS, MAX_TOKENS);
    this.spans = new Int32Array(memory.buffer, SPANS, 2 * MAX_TOKENS);
  }

  /** The strings of the tokens that were cut. `loaded` is the text, if the caller has it as a string. */
  take(count: number, loaded: string | undefined): string[] {
    const { latest, spans, strings } = this;
    const tokens = new Array<string>(count);
    let text = loaded;
    this.misses = 0;
    for (let index = 0; index < count; index++) {
      const id = latest[index];
      if (id > NO_ID) {
        tokens[index] = strings[id];
        continue;
      }
      text ??= this.marks.text();
      tokens[index] = text.slice(spans[2 * index], spans[2 * index + 1]);
      if (id === NO_ID) this.misses++;
      else strings[(latest[index] = -id)] = tokens[index];
    }
    return tokens;
  }
}

let table: TokenTable | undefined;

/** One for each thread, so that a stream's later batches find their tokens in it. It takes about 4 MB when full. */
export const tokenTableOf = (marks: ByteMarks): TokenTable => (table ??= new TokenTable(marks));
