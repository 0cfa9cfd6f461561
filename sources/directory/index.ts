export { fileSource, treeSource } from "./file-source.js";
export { DIRECTORY_OPTION_NAMES, type DirectoryOptions } from "./options.js";
export { isTemporary } from "./temporary-names.js";
