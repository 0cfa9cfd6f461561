// Apple Mail takes large parts out of a message, which it then names .partial.emlx, and keeps them in files nearby.
import { basename, dirname } from "node:path";
import { type FileRange, joinPath, storageFor } from "../../storage/index.js";
import { MillraceError, type Warn } from "../../support/errors.js";
import type { RestorePart } from "../message/content.js";
import { firstValue } from "../message/headers.js";
import { isBlank, nameOf } from "../message/part.js";
import { decodeWords } from "../message/words.js";
import type { MailSettings } from "../options.js";
import { tooLarge } from "../result.js";

export function detachedPartsOf({ path, end }: FileRange, settings: MailSettings, warn: Warn): RestorePart {
  const storage = storageFor(path);
  const [folder, id] = [dirname(path), basename(path).split(".")[0]];
  const find = (place: string): FileRange | undefined =>
    storage.list(place, (found) => !/^\.(?:DS_Store$|_)/.test(basename(found)))?.at(0);
  let totalBytes = end;

  function read(range: FileRange): Buffer {
    if ((totalBytes += range.end) > settings.maxMessageBytes) throw new MillraceError(tooLarge(settings));
    const stored = storage.open(range);
    try {
      return stored.read(0, range.end);
    } finally {
      stored.close();
    }
  }

  return (part, number) => {
    if (firstValue(part.headers, "x-apple-content-length") === undefined || !isBlank(part)) return part;
    const place = joinPath(dirname(folder), `Attachments/${id}/${number}`);
    const file = find(place);
    if (file) {
      return {
        ...part,
        headers: part.headers.filter(({ key }) => key !== "content-transfer-encoding"),
        body: read(file),
      };
    }
    // Older versions keep the part beside the message, still in its transfer encoding.
    const encoded = find(joinPath(folder, `${id}.${number}.emlxpart`));
    if (encoded) return { ...part, body: read(encoded) };
    const name = decodeWords(nameOf(part)) || part.contentType.value;
    warn(`${path} is read without the bytes of ${name}, as ${place} is missing. Download it in Apple Mail.`);
    return part;
  };
}
