// Outlook's PST and OST files.
import { type IPSTFolder, type IPSTMessage, openPst } from "@hiraokahypertools/pst-extractor";
import { decodeWindows1252 } from "../../formats/encoding.js";
import { unreadable } from "../../storage/file-error.js";
import { FileError, type RandomAccessFile } from "../../storage/index.js";
import { badResult, recordResult, type ReadResult, reasonOf, tooLarge, needsContent } from "../result.js";
import type { MailSettings } from "../options.js";
import { type MailFile, locationInPst } from "../location.js";
import { recordOf } from "./message.js";

/** Contacts, appointments, tasks and notes are not mail. Meeting requests and delivery reports are. */
const MAIL_CLASS = /^(?:IPM(?:$|\.(?:Note|Post|Schedule\.Meeting)(?:$|\.))|REPORT\.|$)/i;

const FIRST_UNICODE_VERSION = 21;

export async function* readPst(
  file: MailFile,
  stored: RandomAccessFile,
  settings: MailSettings,
): AsyncGenerator<ReadResult> {
  const { path, end } = file;

  async function readFile(target: ArrayBuffer, offset: number, length: number, position: number): Promise<number> {
    if (position + length > end) throw new Error(`it points past its end, to byte ${position + length}`);
    new Uint8Array(target).set(stored.read(position, position + length), offset);
    return length;
  }

  try {
    if (end < declaredSize(stored, end)) throw new Error("it is shorter than its header says");
    const convertAnsiStringImmediately = (bytes: Uint8Array): string => decodeWindows1252(Buffer.from(bytes));
    const pst = await openPst({ readFile, close: async () => {} }, { convertAnsiStringImmediately });
    yield* readFolder(await pst.getRootFolder(), [], file, settings);
  } catch (error) {
    if (error instanceof FileError) throw error;
    throw unreadable(path, `this Outlook file is corrupt or cut short (${reasonOf(error)}). Get a whole copy`, error);
  }
}

function declaredSize(stored: RandomAccessFile, size: number): number {
  const header = stored.read(0, Math.min(size, 192));
  if (header.length < 192) return Infinity;
  return header.readUInt16LE(10) >= FIRST_UNICODE_VERSION
    ? Number(header.readBigUInt64LE(184))
    : header.readUInt32LE(168);
}

async function* readFolder(
  folder: IPSTFolder,
  names: readonly string[],
  file: MailFile,
  settings: MailSettings,
): AsyncGenerator<ReadResult> {
  if (names.length > settings.maxDepth) throw new Error(`its folders are nested deeper than ${settings.maxDepth}`);
  const location = locationInPst(file, names);
  for (const [index, load] of (await itemsOf(folder)).entries()) {
    const origin = `${file.path} at item ${index + 1} of "${location.fields.FolderName}"`;
    try {
      const message = await load();
      if (!MAIL_CLASS.test(message.messageClass)) continue;
      if (message.messageSize.toNumber() > settings.maxMessageBytes)
        yield badResult(origin, tooLarge(settings), message.subject);
      else
        yield recordResult(
          origin,
          await recordOf(message, location, needsContent(settings), settings.maxDepth),
          settings,
        );
    } catch (error) {
      if (error instanceof FileError) throw error;
      yield badResult(origin, reasonOf(error));
    }
  }
  for (const child of await folder.getSubFolders()) {
    // The root counts itself among its children.
    if (child.primaryNodeId !== folder.primaryNodeId)
      yield* readFolder(child, [...names, child.displayName], file, settings);
  }
}

/**
 * `getEmail` caches every message that it returns, so it is only the fallback for when a corrupt item makes
 * `getFasterEmailList` throw.
 */
async function itemsOf(folder: IPSTFolder): Promise<(() => Promise<IPSTMessage>)[]> {
  try {
    const items = await folder.getFasterEmailList();
    // The library reports a missing class as "undefined". Other items are filtered out before loading, because it logs
    // a warning for each class that it does not know.
    const mail = items.filter(({ messageClass }) => messageClass === "undefined" || MAIL_CLASS.test(messageClass));
    return mail.map(({ getMessage }) => getMessage);
  } catch {
    return Array.from({ length: await folder.getEmailCount() }, (_, index) => () => folder.getEmail(index));
  }
}
