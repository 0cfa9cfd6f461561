// The MIME structure of a message, from mailsplit, the parser inside mailparser. We call it directly because
// mailparser's own stream adds several more streams for each part, which makes an import much slower.
import type { MimeNode, SplitterChunk } from "@zone-eu/mailsplit/lib/types.js";
import type { Transform } from "node:stream";
import { CR, LF } from "../../formats/chunks.js";
import { MillraceError } from "../../support/errors.js";
import { withoutFromLine } from "../mbox/envelope.js";
import { headersTooLong, MAX_HEADER_BYTES, parseHeaders } from "./headers.js";
import { mailsplit } from "./libraries.js";
import { isMultipart, type Part, partOf } from "./part.js";

export interface MimePart extends Part {
  /** Its content is in the parts that follow. A multipart whose boundary never appears is not a container. */
  readonly isContainer: boolean;
  /** It is one of several alternatives, or is inside one. */
  readonly isAlternative: boolean;
  /** Its headers are those of a message that is forwarded inline. */
  readonly isEmbeddedMessage: boolean;
}

const MAX_PARTS = 1000;
/** mailsplit counts each line as at least 64 bytes, so it needs more room to accept all that `parseHeaders` does. */
const SPLITTER_OPTIONS = { maxChildNodes: MAX_PARTS, maxHeadSize: 16 * MAX_HEADER_BYTES };
const STRUCTURE_KEYS = new Set(["content-type", "content-transfer-encoding", "content-disposition"]);

export function hasMimeStructure(part: Part): boolean {
  return isMultipart(part) || part.contentType.value === "message/rfc822";
}

/** Every part of the message, depth first, starting with the message itself. */
export function splitMime(message: Part, maxDepth: number): Promise<MimePart[]> {
  return new Promise<PartCollector>((resolve, reject) => {
    const collector = new PartCollector(message, maxDepth);
    const splitter = new (mailsplit().Splitter)(SPLITTER_OPTIONS) as unknown as Transform;
    // A "data" listener may run late, and the collector must see each node before the splitter reads the next line.
    splitter.push = (chunk: SplitterChunk | null) => {
      try {
        if (chunk === null) resolve(collector);
        else if (!splitter.destroyed) collector.add(chunk);
      } catch (error) {
        splitter.destroy(error as Error);
      }
      return true;
    };
    splitter.on("error", (error) => reject(translateLimitError(error)));
    const lines = message.headers.filter(({ key }) => STRUCTURE_KEYS.has(key));
    splitter.write(`${lines.map(({ key, value }) => `${key}: ${value}\n`).join("")}\n`);
    splitter.end(message.body);
  }).then((collector) => collector.parts());
}

/** mailsplit's two limits share one error code, so only the message tells them apart. */
function translateLimitError(error: Error): Error {
  if (error.message.includes("child nodes")) return new MillraceError(`it has more than ${MAX_PARTS} parts`);
  return error.message.includes("header size") ? headersTooLong() : error;
}

/** What the splitter has emitted so far for one part. */
interface PartBuffer {
  readonly node: MimeNode;
  readonly ancestors: readonly PartBuffer[];
  /** Its headers, and any body that starts without a blank line. Not set until the headers have ended. */
  start?: Part;
  readonly chunks: Buffer[];
  /** The delimiter line that ends the body. */
  delimiter?: Buffer;
  childCount: number;
}

/** Builds parts from the splitter's chunks. */
class PartCollector {
  private readonly buffers = new Map<MimeNode | false, PartBuffer>();
  private current: PartBuffer | undefined;

  constructor(
    private readonly message: Part,
    private readonly maxDepth: number,
  ) {}

  add(chunk: SplitterChunk): void {
    if (chunk.type === "node") return this.endHeaders(this.bufferOf(chunk));
    // Text after a closing delimiter is an epilogue, which belongs to no part.
    if (this.current && !this.current.delimiter) {
      if (chunk.type === "body") this.current.chunks.push(chunk.value);
      else this.current.delimiter = chunk.value;
    }
    // A part with no blank line gets no chunk of type "node". Only the delimiter before it refers to it.
    this.bufferOf(chunk.node);
  }

  parts(): MimePart[] {
    return Array.from(this.buffers.values(), (buffer) => {
      const { node, ancestors, childCount, start = parseStart(node) } = buffer;
      // With no blank line before the first delimiter, the splitter misses the first child. It is kept as text.
      const missedChild = !node.root && start.body.toString("latin1", 0, 2) === "--";
      return {
        ...start,
        body: node.root ? start.body : joinBody(start, buffer),
        isContainer: node.messageNode === true || (childCount > 0 && !missedChild),
        isAlternative: ancestors.some(hasAlternatives),
        isEmbeddedMessage: isEmbeddedMessage(node),
      };
    });
  }

  private bufferOf(node: MimeNode): PartBuffer {
    const known = this.buffers.get(node);
    if (known) return known;
    const parent = this.buffers.get(node.parentNode);
    if (parent) parent.childCount++;
    this.current = { node, ancestors: parent ? [...parent.ancestors, parent] : [], chunks: [], childCount: 0 };
    this.buffers.set(node, this.current);
    return this.current;
  }

  private endHeaders(buffer: PartBuffer): void {
    const { node, ancestors } = buffer;
    const start = (buffer.start = node.root ? this.message : parseStart(node));
    // mailsplit would split a text part that has a boundary parameter, and miss a boundary in a badly folded header.
    // `_boundary` is private, which is why the package is pinned.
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

const hasAlternatives = ({ start, childCount }: PartBuffer): boolean =>
  childCount > 1 && start?.contentType.value === "multipart/alternative";

/** mailsplit takes all before the first blank line for headers, even where it is the part's text. */
function parseStart(node: MimeNode): Part {
  const bytes = isEmbeddedMessage(node) ? withoutFromLine(node.getHeaders()).bytes : node.getHeaders();
  const { headers, bodyStart } = parseHeaders(bytes);
  return partOf(headers, bytes.subarray(bodyStart));
}

function joinBody(start: Part, { chunks, delimiter }: PartBuffer): Buffer {
  const body = start.body.length === 0 && chunks.length === 1 ? chunks[0] : Buffer.concat([start.body, ...chunks]);
  // The line end before a delimiter belongs to the delimiter, but mailsplit leaves it in a part that has no body.
  const hasExtraLineEnd = delimiter !== undefined && delimiter[0] !== CR && delimiter[0] !== LF && body.at(-1) === LF;
  return hasExtraLineEnd ? body.subarray(0, body.at(-2) === CR ? -2 : -1) : body;
}
