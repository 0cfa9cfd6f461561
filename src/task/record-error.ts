// Which errors of a user's function make a dead letter under `onRecordError: "deadLetter"`.
import { type BadRecord, deadLetterText } from "../formats/index.js";
import { errorCode, errorMessage, isOutOfRoom, MillraceError } from "../support/errors.js";

const OUT_OF_RESOURCES = /^(ENOMEM|EMFILE|ENFILE|ERR_MEMORY_ALLOCATION_FAILED|ERR_WORKER_OUT_OF_MEMORY)$/;
const OUT_OF_MEMORY = /^Array buffer allocation failed|^WebAssembly\b.*(out of memory|allocate)|^Out of memory/i;
const NOT_LOADED = /^(MODULE_NOT_FOUND|ERR_MODULE_NOT_FOUND|ERR_DLOPEN_FAILED)$/;

/** Our own errors are mistakes in the job, and the others come of the machine. */
export function isRecordsFault(error: unknown): boolean {
  const code = errorCode(error) ?? "";
  if (error instanceof MillraceError || isOutOfRoom(error) || OUT_OF_RESOURCES.test(code)) return false;
  return !NOT_LOADED.test(code) && !OUT_OF_MEMORY.test(errorMessage(error));
}

export function letterFor(step: string, record: unknown, error: unknown): BadRecord {
  return {
    origin: step,
    reason: typeof error === "string" ? error : errorMessage(error),
    text: deadLetterText(record),
    record,
  };
}
