// An executor unpacks the shipped code at the driver's absolute paths, under a root folder of this name.
import { isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const CODE_ROOT_PATTERN = /^.*\/millrace-mirror(?=\/)/;

/** That root folder, or "" on the driver. */
const CODE_ROOT = CODE_ROOT_PATTERN.exec(fileURLToPath(import.meta.url))?.[0] ?? "";

/** Maps the path of a code file, as the driver or any executor knows it, to its path in this process. */
export function localCodePath(path: string): string {
  return isAbsolute(path) ? CODE_ROOT + path.replace(CODE_ROOT_PATTERN, "") : path;
}

export const localCodeUrl = (url: string): string => pathToFileURL(localCodePath(fileURLToPath(url))).href;

/** Rewrites an executor's paths in a stack trace or a message to the driver's. */
export const withDriverPaths = (text: string): string => (CODE_ROOT === "" ? text : text.replaceAll(CODE_ROOT, ""));

/** The environment variable that passes the driver's working directory to an executor's threads. */
export const DRIVER_DIRECTORY = "MILLRACE_DRIVER_DIRECTORY";

export const driverDirectory = (): string => (CODE_ROOT && process.env[DRIVER_DIRECTORY]) || process.cwd();
