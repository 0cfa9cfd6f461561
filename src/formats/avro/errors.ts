/** Bytes that are not what Avro allows in their place. The reader adds the file and the offset. */
export class Corrupt extends Error {}

/** The bytes end inside a value. */
export class CutShort extends Corrupt {
  constructor() {
    super("a value runs past the end of the data");
  }
}

/** A file that may be sound, but cannot be read as the job asks. The message ends with the cure. */
export class Refused extends Error {}
