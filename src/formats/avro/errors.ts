/** Bytes that are not valid Avro. The reader adds the file and the offset to the message. */
export class CorruptError extends Error {}

/** The data ends inside a value. */
export class TruncatedError extends CorruptError {
  constructor() {
    super("a value runs past the end of the data");
  }
}

/** A file that may be valid, but cannot be read with the job's options. The message ends with the cure. */
export class RejectedError extends Error {}

export function tooDeep(maxDepth: number): RejectedError {
  return new RejectedError(`nests more than ${maxDepth} deep. Raise maxDepth to read it`);
}
