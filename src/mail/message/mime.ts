// Builds the list of a message's MIME parts from what the splitter reports.
import type { MimeNode, SplitterChunk } from "@zone-eu/mailsplit/lib/types.js";
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { KIB } from "../../support/units.js";
import { parseHeaders } from "./headers.js";
import { isMultipart, type Part, partOf } from "./part.js";
import { runSplitter } from "./splitter.js";

export interface MimePart extends Part {
  /** Its content is in the parts that follow. A multipart whose boundary never appears is not a container. */
  readonly isContainer: boolean;
  /** The number of the outermost multipart that has it as one of several alternatives, or inside one. */
  readonly alternativeOf: string | undefined;
  /** Its place in the message, as IMAP gives it: `2.1` is the first part of the second. It is `""` for the message. */
  readonly number: string;
  /** How many multiparts it is inside. */
  readonly depth: number;
}

/** A delimiter with the headers of a part after it. */
const LIKELY_DELIMITER = /^--(\S[^\r\n]{0,200})\r?\ncontent-(?:type|transfer-encoding|disposition):/im;
const PREAMBLE_BYTES = 4 * KIB;

/**
 * Every part of the message, depth first, starting with the message itself. A message inside it is one part. `depth` is
 * the number of multiparts that the message is inside.
 */
export function splitMime(message: Part, maxDepth: number, depth = 0): MimePart[] {
  if (!isMultipart(message)) return [{ ...message, isContainer: false, alternativeOf: undefined, number: "", depth }];
  const parts = splitAt(message, maxDepth, depth);
  if (parts.length > 1) return parts;
  // The header's boundary is missing or damaged, so the body may show the real one.
  const boundary = LIKELY_DELIMITER.exec(message.body.toString("utf8", 0, PREAMBLE_BYTES))?.[1];
  if (boundary === undefined) return parts;
  const { value, params } = message.contentType;
  return splitAt({ ...message, contentType: { value, params: { ...params, boundary } } }, maxDepth, depth);
}

function splitAt(message: Part, maxDepth: number, depth: number): MimePart[] {
  const collector = new PartCollector(message, maxDepth, depth);
  runSplitter(message.body, (chunk, end) => collector.add(chunk, end));
  return collector.parts();
}

/** What the splitter has emitted so far for one part. */
interface PartState {
  readonly node: MimeNode;
  readonly ancestors: readonly PartState[];
  readonly number: string;
  /** Its headers, and any body that starts without a blank line. Not set until the headers have ended. */
  start?: Part;
  /** The offsets of the rest of its body, in the message's body. */
  bodyStart: number;
  bodyEnd: number;
  /** A delimiter has ended its body. */
  isClosed: boolean;
  childCount: number;
}

/** Builds parts from the splitter's chunks. */
class PartCollector {
  private readonly states = new Map<MimeNode | false, PartState>();
  private current: PartState | undefined;

  constructor(
    private readonly message: Part,
    private readonly maxDepth: number,
    private readonly depth: number,
  ) {}

  add(chunk: SplitterChunk, end: number): void {
    if (chunk.type === "node") return this.endHeaders(this.stateOf(chunk), end);
    // Text after a closing delimiter is an epilogue, which belongs to no part.
    if (this.current && !this.current.isClosed) {
      if (chunk.type === "body") this.current.bodyEnd = end;
      else this.current.isClosed = true;
    }
    // A part with no blank line gets no chunk of type "node". Only the delimiter before it refers to it.
    this.stateOf(chunk.node);
  }

  parts(): MimePart[] {
    return Array.from(this.states.values(), (state) => {
      const { node, ancestors, number, childCount, start = parseStart(node) } = state;
      // With no blank line before the first delimiter, the splitter misses the first child. It is kept as text.
      const missedChild = !node.root && start.body.toString("latin1", 0, 2) === "--";
      return {
        headers: start.headers,
        contentType: start.contentType,
        disposition: start.disposition,
        body: node.root ? start.body : this.bodyOf(start, state),
        isContainer: childCount > 0 && !missedChild,
        alternativeOf: ancestors.find(hasAlternatives)?.number,
        number,
        depth: this.depth + ancestors.length,
      };
    });
  }

  private bodyOf(start: Part, { bodyStart, bodyEnd, isClosed }: PartState): Buffer {
    const rest = this.message.body.subarray(bodyStart, bodyEnd);
    const body = start.body.length === 0 ? rest : Buffer.concat([start.body, rest]);
    // The line end before a delimiter belongs to the delimiter.
    return isClosed && body.at(-1) === LF ? body.subarray(0, body.at(-2) === CR ? -2 : -1) : body;
  }

  private stateOf(node: MimeNode): PartState {
    const known = this.states.get(node);
    if (known) return known;
    const parent = this.states.get(node.parentNode);
    if (parent) parent.childCount++;
    this.current = {
      node,
      ancestors: parent ? [...parent.ancestors, parent] : [],
      number: parent ? `${parent.number && `${parent.number}.`}${parent.childCount}` : "",
      bodyStart: 0,
      bodyEnd: 0,
      isClosed: false,
      childCount: 0,
    };
    this.states.set(node, this.current);
    return this.current;
  }

  private endHeaders(state: PartState, end: number): void {
    const { node, ancestors } = state;
    state.bodyStart = state.bodyEnd = end;
    const start = (state.start = node.root ? this.message : parseStart(node));
    // mailsplit would split a text part that has a boundary parameter, and miss a boundary in a badly folded header.
    // `_boundary` is a private field.
    const boundary = isMultipart(start) && start.contentType.params.boundary?.trimEnd();
    node._boundary = boundary ? Buffer.from(boundary) : false;
    // The preamble then arrives as a body, apart from the delimiters. It is the text if the boundary never appears.
    node.multipart = false;
    if (isMultipart(start) && this.depth + ancestors.length >= this.maxDepth) {
      throw new MillraceError(`its parts are nested deeper than ${this.maxDepth}, which maxDepth sets`);
    }
  }
}

const hasAlternatives = ({ start, childCount }: PartState): boolean =>
  childCount > 1 && start?.contentType.value === "multipart/alternative";

/** mailsplit takes all before the first blank line for headers, even where it is the part's text. */
function parseStart(node: MimeNode): Part {
  const bytes = node.getHeaders();
  const { headers, bodyStart } = parseHeaders(bytes);
  return partOf(headers, bytes.subarray(bodyStart));
}
