import { createHash, timingSafeEqual } from "node:crypto";
import { LOCAL_HOSTS } from "../ui-options.js";

/**
 * Guards against DNS rebinding, where a web page points its own host name at 127.0.0.1 to read what is served there.
 * Such requests still carry that name in the Host header. Any port is accepted, so that a tunnel works.
 */
export function isLocalHost(header: string | undefined): boolean {
  const match = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(header ?? "");
  return match !== null && LOCAL_HOSTS.includes((match[1] ?? match[2]).toLowerCase());
}

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Compares digests in constant time, so that timing reveals nothing of the token, not even its length. */
export function carriesToken(authorization: string | undefined, token: string): boolean {
  const given = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1] ?? "";
  return timingSafeEqual(digestOf(given), digestOf(token));
}
