// Formats the result of each analysis for a terminal.
import type {
  AttachmentStats,
  FolderStats,
  PairCount,
  SenderCount,
  ThreadStats,
  Volume,
  WordCount,
} from "../../analytics/index.js";
import { formatSize } from "../../support/units.js";
import { type Cell, safeText, table } from "./table.js";

const NO_MAIL = "There are no messages.";
const sections = (...parts: (string | false)[]): string => parts.filter(Boolean).join("\n\n");
const sizeCell = (bytes: number): Cell => ({ amount: formatSize(bytes) });

export function wordsReport(words: readonly WordCount[]): string {
  const rows = words.map(({ word, count }) => [word, count]);
  return rows.length === 0 ? "There are no words to count." : table(["word", "count"], rows, true);
}

export function foldersReport({ stats, histogram, top }: FolderStats): string {
  if (!top) return "No message names a folder.";
  const { count, mean, stdev, min, max } = stats;
  const buckets = histogram.map(({ from, to, users }) => [{ amount: `${from}–${to - 1}` }, users]);
  return sections(
    `Folders for each user\n${table(["count", "mean", "stdev", "min", "max"], [[count, mean, stdev, min, max]])}`,
    table(["folders", "users"], buckets, true),
    `Most folders: ${safeText(top.user)}, with ${top.folders}`,
  );
}

export function sendersReport(senders: readonly SenderCount[]): string {
  const rows = senders.map(({ sender, count }) => [sender, count]);
  return rows.length === 0 ? NO_MAIL : table(["sender", "messages"], rows, true);
}

function pairsTable(headings: readonly string[], pairs: readonly PairCount[]): string | false {
  const rows = pairs.map(({ from, to, count }) => [from, to, count]);
  return rows.length > 0 && table(headings, rows);
}

export function pairsReport(pairs: readonly PairCount[]): string {
  return pairsTable(["from", "to", "messages"], pairs) || "No message names a recipient.";
}

export function volumeReport({ periods, undated }: Volume): string {
  const rows = periods.map(({ period, count }) => [period, count]);
  if (undated > 0) rows.push(["no date", undated]);
  return rows.length === 0 ? NO_MAIL : table(["period", "messages"], rows, true);
}

export function attachmentsReport({ count, bytes, types, largest }: AttachmentStats): string {
  if (count === 0) return "No message has an attachment.";
  const typeRows = types.map((type) => [type.mimeType, sizeCell(type.bytes), type.count]);
  const fileRows = largest.map((file) => [file.fileName, file.mimeType, sizeCell(file.bytes)]);
  return sections(
    table(["attachments", "size"], [[count, sizeCell(bytes)]]),
    table(["type", "size", "count"], typeRows, true),
    table(["largest", "type", "size"], fileRows),
  );
}

export function threadsReport({ replies, longest }: ThreadStats): string {
  if (longest.length === 0) return "No two messages are linked by their In-Reply-To or References headers.";
  const rows = longest.map(({ messages, started, from, subject }) => [
    messages,
    started?.slice(0, 10) ?? "",
    from,
    subject,
  ]);
  return sections(
    pairsTable(["who", "replies to", "replies"], replies),
    table(["messages", "started", "by", "thread"], rows),
  );
}
