// Builds the list of a message's MIME parts from what the splitter reports.
import type { MimeNode, SplitterChunk } from "@zone-eu/mailsplit/lib/types.js";
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { withoutFromLine } from "../mbox/envelope.js";
import { parseHeaders } from "./headers.js";
import { isMultipart, type Part, partOf } from "./part.js";
import { runSplitter } from "./splitter.js";

export interface MimePart extends Part {
  /** Its content is in the parts that follow. A multipart whose boundary never appears is not a container. */
  readonly isContainer: boolean;
  /** It is one of several alternatives, or is inside one. */
  readonly isAlternative: boolean;
  /** Its headers are those of a message that is forwarded inline. */
  readonly isEmbeddedMessage: boolean;
}

const STRUCTURE_KEYS = new Set(["content-type", "content-transfer-encoding", "content-disposition"]);

export function hasMimeStructure(part: Part): boolean {
  return isMultipart(part) || part.contentType.value === "message/rfc822";
}

/** Every part of the message, depth first, starting with the message itself. */
export function splitMime(message: Part, maxDepth: number): MimePart[] {
  const collector = new PartCollector(message, maxDepth);
  const lines = message.headers
    .filter(({ key }) => STRUCTURE_KEYS.has(key))
    .map(({ key, value }) => `${key}: ${value}`);
  runSplitter(lines, message.body, (chunk, end) => collector.add(chunk, end));
  return collector.parts();
}

/** What the splitter has emitted so far for one part. */
interface PartState {
  readonly node: MimeNode;
  readonly ancestors: readonly PartState[];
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
      const { node, ancestors, childCount, start = parseStart(node) } = state;
      // With no blank line before the first delimiter, the splitter misses the first child. It is kept as text.
      const missedChild = !node.root && start.body.toString("latin1", 0, 2) === "--";
      return {
        ...start,
        body: node.root ? start.body : this.bodyOf(start, state),
        isContainer: node.messageNode === true || (childCount > 0 && !missedChild),
        isAlternative: ancestors.some(hasAlternatives),
        isEmbeddedMessage: isEmbeddedMessage(node),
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
    if (isMultipart(start) && ancestors.filter(({ node }) => !node.rfc822).length >= this.maxDepth) {
      throw new MillraceError(`its parts are nested deeper than ${this.maxDepth}, which maxDepth sets`);
    }
  }
}

const isEmbeddedMessage = ({ parentNode }: MimeNode): boolean => parentNode && parentNode.rfc822;

const hasAlternatives = ({ start, childCount }: PartState): boolean =>
  childCount > 1 && start?.contentType.value === "multipart/alternative";

/** mailsplit takes all before the first blank line for headers, even where it is the part's text. */
function parseStart(node: MimeNode): Part {
  const bytes = isEmbeddedMessage(node) ? withoutFromLine(node.getHeaders()).bytes : node.getHeaders();
  const { headers, bodyStart } = parseHeaders(bytes);
  return partOf(headers, bytes.subarray(bodyStart));
}
