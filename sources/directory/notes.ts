// Rows that the source keeps in its own folder of the checkpoint, since a crash could come before a range stores them.
import { open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, errorMessage, MillraceError, syncDirectory, type Json } from "../../src/connectors/index.js";

/**
 * - `baseline` is a snapshot taken at the first start. It records the files that `newFilesOnly` skipped and the time at
 *   which `follow` began.
 * - `restored` has the files that were put back for a rewind, and so are not new input.
 */
type Note = "baseline" | "restored";

const pathIn = (directory: string, note: Note): string => join(directory, `${note}.json`);

export async function readNote(directory: string, note: Note): Promise<Json | undefined> {
  try {
    return JSON.parse(await readFile(pathIn(directory, note), "utf8")) as Json;
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new MillraceError(
      `Cannot read ${pathIn(directory, note)}: ${errorMessage(error)}. Restore the checkpoint, or give the stream a new one.`,
      { cause: error },
    );
  }
}

export async function writeNote(directory: string, note: Note, snapshot: Json): Promise<void> {
  const temporaryPath = `${pathIn(directory, note)}.tmp`;
  const handle = await open(temporaryPath, "w");
  try {
    await handle.writeFile(JSON.stringify(snapshot));
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(temporaryPath, pathIn(directory, note));
  await syncDirectory(directory);
}

export async function removeNote(directory: string, note: Note): Promise<void> {
  await rm(pathIn(directory, note), { force: true });
}
