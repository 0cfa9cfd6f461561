// Builds Outlook .msg files from their MAPI properties.
import { burn } from "@kenjiuno/msgreader/lib/Burner.js";

const [STORAGE, STREAM, ROOT] = [1, 2, 5];

/** A tree in which a Buffer is a stream, and any other object is a storage. */
export function compoundFile(tree) {
  const entries = [];
  function add(name, node, type) {
    const isStream = Buffer.isBuffer(node);
    const entry = isStream
      ? { name, type: STREAM, length: node.length, binaryProvider: () => new Uint8Array(node) }
      : { name, type, length: 0 };
    const index = entries.push(entry) - 1;
    if (!isStream) entry.children = Object.entries(node).map(([child, value]) => add(child, value, STORAGE));
    return index;
  }
  add("Root Entry", tree, ROOT);
  return Buffer.from(burn(entries));
}

/** `properties` is keyed by tag in hex, whose last four digits give the type. */
function storageOf({ recipients = [], attachments = [], ...properties }, headerBytes) {
  const storage = {};
  const rows = [Buffer.alloc(headerBytes)];
  for (const [tag, value] of Object.entries(properties)) {
    if (typeof value === "number" || value instanceof Date) {
      const row = Buffer.alloc(16);
      row.writeUInt32LE(parseInt(tag, 16));
      row.writeBigUInt64LE(value instanceof Date ? (BigInt(+value) + 11644473600000n) * 10000n : BigInt(value), 8);
      rows.push(row);
    } else {
      const stored = typeof value === "string" ? Buffer.from(value, "utf16le") : value;
      storage[`__substg1.0_${tag}`] = Buffer.isBuffer(stored) ? stored : storageOf(stored, 24);
    }
  }
  for (const [kind, items] of Object.entries({ recip: recipients, attach: attachments })) {
    items.forEach((item, index) => (storage[`__${kind}_version1.0_#0000000${index}`] = storageOf(item, 8)));
  }
  return { ...storage, "__properties_version1.0": Buffer.concat(rows) };
}

export const msg = (properties) => compoundFile(storageOf({ "001A001F": "IPM.Note", ...properties }, 32));
