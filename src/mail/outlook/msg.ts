// Outlook's .msg files. Each is one item, in the compound file format that Word and Excel once used too.
import msgreader from "@kenjiuno/msgreader";
import { MillraceError } from "../../support/errors.js";
import { type MailFile, locationOfMessage } from "../location.js";
import type { MailSettings } from "../options.js";
import { badResult, needsContent, type ReadResult, reasonOf, recordResult } from "../result.js";
import { addChecks, type CompoundFileReader } from "./compound-file.js";
import { recordOf } from "./message.js";
import { messageOf } from "./msg-item.js";

const PROPERTIES_STREAM = "__properties_version1.0";
const OFFICE_STREAMS = new Map([
  ["WordDocument", "a Word document"],
  ["Workbook", "an Excel workbook"],
  ["Book", "an Excel workbook"],
  ["PowerPoint Document", "a PowerPoint presentation"],
]);
const OTHER_ITEM = /^IPM\.(?:Contact|DistList|Appointment|Task|StickyNote|Activity)(?:$|\.)/i;

export async function readMsg(file: MailFile, bytes: Buffer, settings: MailSettings): Promise<ReadResult> {
  const { path } = file;
  try {
    // Given an ArrayBuffer, the library would grow it to read past its end.
    const parser = new msgreader.default(new DataView(new Uint8Array(bytes).buffer));
    const { reader } = parser as unknown as { reader: CompoundFileReader };
    addChecks(reader, bytes.length);
    parser.parserConfig = { includeRawProps: true };
    const fields = parser.getFileData();
    const streams = reader.rootFolder().fileNames();
    if (!streams.includes(PROPERTIES_STREAM)) {
      const kind = streams.map((name) => OFFICE_STREAMS.get(name)).find(Boolean);
      return badResult(
        path,
        `it is not mail, but ${kind ?? "an Office or other OLE file with no Outlook message in it"}`,
      );
    }
    const message = messageOf(fields, (attachment) => new Uint8Array(parser.getAttachment(attachment).content));
    if (OTHER_ITEM.test(message.messageClass)) {
      return badResult(path, `it is not mail, but an Outlook item of the class ${message.messageClass}`);
    }
    const record = await recordOf(message, locationOfMessage(file), needsContent(settings), settings.maxDepth);
    return recordResult(path, record, settings);
  } catch (error) {
    if (error instanceof MillraceError) return badResult(path, reasonOf(error));
    const kind = /\.msg$/i.test(path) ? "Outlook .msg" : "Outlook or Office";
    return badResult(path, `this ${kind} file is corrupt or cut short (${reasonOf(error)}). Get a whole copy`);
  }
}
