/** Thrown by a codec for data that may well be sound. The message completes "it uses …". */
export class UnsupportedFeature extends Error {}
