// An executor has the code that it was sent under the driver's own paths, inside a folder of this name.
import { isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const UP_TO_MIRROR = /^.*\/millrace-mirror(?=\/)/;

/** Empty on the driver. */
const MIRROR = UP_TO_MIRROR.exec(fileURLToPath(import.meta.url))?.[0] ?? "";

/** Where this process has a file of code that the driver or any executor named. */
export function localCodePath(path: string): string {
  return isAbsolute(path) ? MIRROR + path.replace(UP_TO_MIRROR, "") : path;
}

export const localCodeUrl = (url: string): string => pathToFileURL(localCodePath(fileURLToPath(url))).href;

/** Makes a stack trace or a message name the driver's files. */
export const withDriverPaths = (text: string): string => (MIRROR === "" ? text : text.replaceAll(MIRROR, ""));

/** The variable by which an executor's threads know the driver's working directory. */
export const DRIVER_DIRECTORY = "MILLRACE_DRIVER_DIRECTORY";

export const driverDirectory = (): string => (MIRROR && process.env[DRIVER_DIRECTORY]) || process.cwd();
