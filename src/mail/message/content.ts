// Makes a message's body and attachments from its MIME parts.
import { MillraceError } from "../../support/errors.js";
import { withoutFromLine } from "../mbox/envelope.js";
import type { Attachment } from "../record.js";
import { type Clues, withLabels } from "./charset.js";
import { labelsOf } from "./clues.js";
import { headerSummary } from "./forwarded.js";
import { applyClues, type Header, parseHeaders } from "./headers.js";
import { type MimePart, splitMime } from "./mime.js";
import { bytesOf, decodeAttachment, decodeText, isMultipart, MARKUP_TYPES, type Part, partOf } from "./part.js";
import { isForwardedInline, isProse, rolesOf } from "./roles.js";
import { MAX_PARTS, tooManyParts } from "./splitter.js";

export interface Content {
  readonly body: string;
  readonly attachments: Attachment[];
}

/** Fills in a part that is stored outside the message, and returns any other part as it is. */
export type RestorePart = (part: MimePart, number: string) => MimePart;

/** Where a message that is forwarded inline stands in the outermost message. */
interface Nesting {
  readonly number: string;
  readonly depth: number;
  /** Shared by all levels. */
  readonly total: { parts: number };
}

/** In the order of preference. `""` is plain text. */
const KINDS_OF_TEXT = ["", ...MARKUP_TYPES.keys()];

/** A message that is split into parts only once its content or a clue to a charset is needed. */
export class MimeMessage {
  readonly clues: Clues;
  private split: MimePart[] | undefined;
  private labels: readonly string[] | undefined;

  constructor(
    private readonly headers: readonly Header[],
    private readonly bytes: Buffer,
    private readonly maxDepth: number,
    onUnreadable?: () => void,
    private readonly nesting: Nesting = { number: "", depth: 0, total: { parts: 0 } },
  ) {
    const labels = (): readonly string[] => (this.labels ??= labelsOf(partOf(headers, bytes), this.textsForClues()));
    this.clues = Object.assign(labels, { onUnreadable });
  }

  content(restore?: RestorePart): Content {
    const whole = partOf(this.headers, this.bytes);
    if (!restore && !isMultipart(whole) && isProse(whole))
      return { body: decodeText(whole, this.clues), attachments: [] };
    const parts = this.parts(whole).map((part) => restore?.(part, this.numberOf(part)) ?? part);
    if ((this.nesting.total.parts += parts.length) > MAX_PARTS) throw tooManyParts();
    const { texts, files } = rolesOf(parts);
    const sections = this.chooseTexts(texts);
    const attachments: Attachment[] = [];
    for (const part of files) {
      if (isForwardedInline(part)) {
        const forwarded = this.forwarded(part, restore);
        sections.set(part, forwarded.body);
        attachments.push(...forwarded.attachments);
      } else {
        attachments.push(this.attachmentOf(part));
      }
    }
    return { body: parts.flatMap((part) => sections.get(part) || []).join("\n"), attachments };
  }

  private parts(whole = partOf(this.headers, this.bytes)): MimePart[] {
    return (this.split ??= splitMime(whole, this.maxDepth, this.nesting.depth));
  }

  private numberOf({ number }: MimePart): string {
    return [this.nesting.number, number || "1"].filter(Boolean).join(".");
  }

  private textsForClues(): readonly Part[] {
    try {
      return rolesOf(this.parts()).texts;
    } catch (error) {
      // The limits on parts do not apply to a job that reads only headers.
      if (error instanceof MillraceError) return [];
      throw error;
    }
  }

  /** Of each set of alternatives, the plain text is used, or else the first kind of markup that has text. */
  private chooseTexts(parts: readonly MimePart[]): Map<MimePart, string> {
    const chosen = new Map<MimePart, string>();
    const kindOf = ({ contentType: { value } }: Part): string => (MARKUP_TYPES.has(value) ? value : "");
    for (const set of new Set(parts.map(({ alternativeOf }) => alternativeOf))) {
      const members = parts.filter(({ alternativeOf }) => alternativeOf === set);
      for (const kind of KINDS_OF_TEXT) {
        const choice = set === undefined ? members : members.filter((part) => kindOf(part) === kind);
        const texts = choice.map((part) => decodeText(part, this.clues));
        if (set !== undefined && texts.every((text) => text.trim() === "")) continue;
        choice.forEach((part, index) => chosen.set(part, texts[index]));
        break;
      }
    }
    return chosen;
  }

  private forwarded(part: MimePart, restore: RestorePart | undefined): Content {
    const nesting = { ...this.nesting, number: this.numberOf(part), depth: part.depth };
    const { bytes } = withoutFromLine(bytesOf(part));
    const { headers, bodyStart } = parseHeaders(bytes);
    const message = new MimeMessage(
      headers,
      bytes.subarray(bodyStart),
      this.maxDepth,
      this.clues.onUnreadable,
      nesting,
    );
    const { body, attachments } = message.content(restore);
    applyClues(headers, message.clues);
    return { body: headerSummary(headers, message.clues) + (body && `\n${body}`), attachments };
  }

  /** A file name in raw bytes is in the charset of the part, or else of the message. */
  private attachmentOf(part: Part): Attachment {
    const clues = withLabels(this.clues, () => [part.contentType.params.charset ?? "", ...this.clues()]);
    if (!part.headers.some(({ raw }) => raw)) return decodeAttachment(part, clues);
    applyClues(part.headers, clues);
    return decodeAttachment(partOf(part.headers, part.body), clues);
  }
}
