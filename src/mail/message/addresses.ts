import { type AddressList, parseAddressList } from "./address-list.js";
import type { Header } from "./headers.js";

const ADDRESS = String.raw`([\w.+=-]+@[\w.-]+)`;
/** One address in a common form, `Name <address>` or `address (Name)`. Matching it is much faster than parsing. */
const SIMPLE_ADDRESS = new RegExp(
  String.raw`\s*(?:(?:"[^"\\]*"\s*|[\w.'=?-][\w .'=?-]*)?<${ADDRESS}>|${ADDRESS}(?: \([^()\\"]*\))?)\s*(?:,|$)`,
  "y",
);

/** The bare addresses in every header with this key, in lower case. A group gives its members. */
export function readAddresses(headers: readonly Header[], key: string): AddressList {
  const list: AddressList = { addresses: [], isWhole: true };
  for (const header of headers) {
    if (header.key !== key) continue;
    const simple = parseSimpleList(header.value);
    const parsed = simple ? { addresses: simple, isWhole: true } : parseAddressList(header.value, key === "from");
    for (const address of parsed.addresses) list.addresses.push(address.toLowerCase());
    list.isWhole &&= parsed.isWhole;
  }
  return list;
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
