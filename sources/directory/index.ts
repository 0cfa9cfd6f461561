export { fileSource, treeSource } from "./file-source.js";
export { DIRECTORY_OPTION_NAMES, type DirectoryOptions } from "./options.js";
export { isTemporary } from "./temporary-names.js";
export { DEFAULT_SETTLE_MS, REOPEN_MS, RESUME_MS } from "./completion.js";
export { hasUploadSize } from "./delivery-heuristics.js";
export { isPartialCopy } from "./partial-copies.js";
export { WriterDetector } from "./writer-detector.js";
/** @internal */
export { presentLocation, type DirectoryLocation } from "./location.js";
/** @internal */
export { isDenial } from "./range-planner.js";
/** @internal */
export { filePartsOf, isLocalRange, type FilePart } from "./stored-parts.js";
/** @internal */
export type { SurveyedFile } from "./survey.js";
/** @internal */
export const loadSurvey = (): Promise<typeof import("./survey.js")> => import("./survey.js");
/** @internal */
export { findMissingInput } from "./reread/find-missing-input.js";
