import { isRemotePath, type Source } from "../../src/connectors/index.js";
import { RemoteDirectorySource } from "./remote/remote-directory-source.js";
import { type DirectorySettings, DirectorySource } from "./directory-source.js";
import type { DirectoryLayout } from "./layout.js";
import { directoryConfigOf, type DirectoryOptions } from "./options.js";

export { DIRECTORY_OPTION_NAMES, type DirectoryOptions } from "./options.js";

/** A source of the records in the files that arrive at `path`. `owner` is the API method to name in error messages. */
export function directorySource<Data>(
  owner: string,
  path: string,
  options: DirectoryOptions,
  settings: DirectorySettings<Data>,
  layout?: DirectoryLayout,
): Source<Data> {
  const config = { ...directoryConfigOf(owner, path, options), layout };
  return isRemotePath(path) ? new RemoteDirectorySource(config, settings) : new DirectorySource(config, settings);
}
