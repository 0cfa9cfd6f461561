import { decodeWords, type Header } from "./headers.js";
import { addressparser } from "./libraries.js";

const ADDRESS = String.raw`([\w.+=-]+@[\w.-]+)`;
/**
 * One address in a common form, `Name <address>` or `address (Name)`. Matching it is much faster than addressparser.
 */
const SIMPLE_ADDRESS = new RegExp(
  String.raw`\s*(?:(?:"[^"\\]*"\s*|[\w.'=?-][\w .'=?-]*)?<${ADDRESS}>|${ADDRESS}(?: \([^()\\"]*\))?)\s*(?:,|$)`,
  "y",
);

/** The bare addresses in every header with this key, in lower case. A group gives its members. */
export function addressesOf(headers: readonly Header[], key: string): string[] {
  const addresses: string[] = [];
  for (const header of headers) {
    if (header.key !== key) continue;
    for (const address of parseSimpleList(header.value) ?? parseAnyList(header.value))
      addresses.push(address.toLowerCase());
  }
  return addresses;
}

function parseSimpleList(text: string): string[] | undefined {
  const addresses: string[] = [];
  for (SIMPLE_ADDRESS.lastIndex = 0; SIMPLE_ADDRESS.lastIndex < text.length;) {
    const item = SIMPLE_ADDRESS.exec(text);
    if (!item) return undefined;
    addresses.push(item[1] ?? item[2]);
  }
  return addresses;
}

function parseAnyList(text: string): string[] {
  // Some programs encode the whole header, addresses and all.
  const list = text.includes("@") ? text : decodeWords(text);
  // A local user, such as root, has no domain.
  return addressparser()(list, { flatten: true }).flatMap(
    ({ address, name }) => address || (/^[\w.-]+$/.test(name) ? name : []),
  );
}
