// The subset of Parquet in which rows cross: flat, optional columns, in uncompressed version 1 pages of plain values.

export const MAGIC = Buffer.from("PAR1");

/** How a column's values are stored. */
export type Storage = "boolean" | "int64" | "double" | "text" | "bytes";

export const PHYSICAL_TYPES: Readonly<Record<Storage, number>> = { boolean: 0, int64: 2, double: 5, text: 6, bytes: 6 };
export const DATA_PAGE = 0;
export const PLAIN = 0;
export const RLE = 3;
export const HALF_OF_INT64 = 2 ** 32;
