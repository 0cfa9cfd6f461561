// The baseline is a snapshot taken at the first start. It records the files that `newFilesOnly` skipped and the time at
// which `follow` began, which would otherwise be lost in a crash before the first range or snapshot is stored.
import { open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, errorMessage, MillraceError, syncDirectory, type Json } from "../../src/connectors/index.js";

const pathIn = (directory: string): string => join(directory, "baseline.json");

export async function readBaseline(directory: string): Promise<Json | undefined> {
  try {
    return JSON.parse(await readFile(pathIn(directory), "utf8")) as Json;
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new MillraceError(
      `Cannot read ${pathIn(directory)}: ${errorMessage(error)}. Restore the checkpoint, or give the stream a new one.`,
      { cause: error },
    );
  }
}

export async function writeBaseline(directory: string, snapshot: Json): Promise<void> {
  const temporaryPath = `${pathIn(directory)}.tmp`;
  const handle = await open(temporaryPath, "w");
  try {
    await handle.writeFile(JSON.stringify(snapshot));
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(temporaryPath, pathIn(directory));
  await syncDirectory(directory);
}

export async function removeBaseline(directory: string): Promise<void> {
  await rm(pathIn(directory), { force: true });
}
