import { createHash, timingSafeEqual } from "node:crypto";
import { LOCAL_HOSTS } from "../ui-options.js";

/**
 * A web page can point a name of its own at 127.0.0.1, and then read what is served there as its own. Its requests still
 * carry that name. Any port will do, so that a tunnel works.
 */
export function isLocalHost(header: string | undefined): boolean {
  const match = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(header ?? "");
  return match !== null && LOCAL_HOSTS.includes((match[1] ?? match[2]).toLowerCase());
}

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Compares digests, so that the time taken tells nothing of the token, not even its length. */
export function carriesToken(authorization: string | undefined, token: string): boolean {
  const given = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1] ?? "";
  return timingSafeEqual(digestOf(given), digestOf(token));
}
