import {
  checkOptions,
  checkText,
  checkWholeNumber,
  MIB,
  MillraceError,
  parseDuration,
  parseSize,
  type Duration,
  type Size,
} from "../../src/connectors/index.js";

export interface SocketOptions {
  /** The maximum size of a line. A longer line closes the connection. Default: 16 MiB. */
  readonly maxRecordSize?: Size;
  /** Closes a connection that sends nothing for this long. By default, a silent peer stays connected. */
  readonly idleTimeout?: Duration;
}

export interface SocketServerOptions extends SocketOptions {
  /** The port to listen on, or 0 for any free one. */
  readonly port: number;
  /** The address to listen on. Default: `"127.0.0.1"`, which other machines cannot reach. */
  readonly host?: string;
  /** Further connections are rejected, as are any that would exhaust the open-file limit. Default: 1,024. */
  readonly maxConnections?: number;
  readonly tls?: SocketTlsOptions;
}

/** Keys and certificates are PEM contents, not file names. */
export interface SocketTlsOptions {
  readonly key: string | Uint8Array;
  readonly cert: string | Uint8Array;
  /** Turns on mutual TLS: every sender must present a certificate signed by one of these CAs. */
  readonly ca?: string | Uint8Array;
  readonly passphrase?: string;
}

export const SOCKET_OPTION_NAMES = ["maxRecordSize", "idleTimeout"] as const;
export const SOCKET_SERVER_OPTION_NAMES = ["port", "host", "maxConnections", "tls", ...SOCKET_OPTION_NAMES] as const;

export interface ConnectionLimits {
  readonly maxLineBytes: number;
  /** 0 disables the timeout. */
  readonly idleTimeoutMs: number;
}

export interface ListenSettings {
  readonly host: string;
  readonly port: number;
  readonly maxConnections: number;
  readonly tls: SocketTlsOptions | undefined;
}

export function connectionLimitsOf(owner: string, options: SocketOptions): ConnectionLimits {
  return {
    maxLineBytes: parseSize(`The maxRecordSize of ${owner}`, options.maxRecordSize ?? 16 * MIB),
    idleTimeoutMs: parseDuration(`The idleTimeout of ${owner}`, options.idleTimeout ?? 0),
  };
}

export function checkPort(owner: string, value: unknown, min: number): number {
  const port = checkWholeNumber(`The port of ${owner}`, value, min);
  if (port > 65_535) throw new MillraceError(`The port of ${owner} must be 65535 or less, but is ${port}.`);
  return port;
}

export function listenSettingsOf(owner: string, options: SocketServerOptions): ListenSettings {
  const { tls } = options;
  if (tls !== undefined) {
    checkOptions(`The tls option of ${owner}`, tls, ["key", "cert", "ca", "passphrase"]);
    if (!tls.key || !tls.cert) throw new MillraceError(`The tls option of ${owner} needs both a key and a cert.`);
  }
  return {
    host: checkText(`The host of ${owner}`, options.host ?? "127.0.0.1"),
    port: checkPort(owner, options.port, 0),
    maxConnections: checkWholeNumber(`The maxConnections of ${owner}`, options.maxConnections ?? 1024, 1),
    tls,
  };
}

export function formatAddress(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
