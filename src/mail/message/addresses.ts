import { type AddressList, parseAddressList } from "./address-list.js";
import type { Header } from "./headers.js";

const ADDRESS = String.raw`([\w.+=-][\w.+='-]*@[\w.-]+)`;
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
    const rest = addSimpleAddresses(header.value, list.addresses);
    if (rest === "") continue;
    const { addresses, isWhole } = parseAddressList(rest, key === "from");
    for (const address of addresses) list.addresses.push(address.toLowerCase());
    list.isWhole &&= isWhole;
  }
  return list;
}

/** Returns the text from the first item that is not simple. */
function addSimpleAddresses(text: string, addresses: string[]): string {
  for (let start = 0; start < text.length; start = SIMPLE_ADDRESS.lastIndex) {
    SIMPLE_ADDRESS.lastIndex = start;
    const item = SIMPLE_ADDRESS.exec(text);
    if (!item) return text.slice(start);
    addresses.push((item[1] ?? item[2]).toLowerCase());
  }
  return "";
}
