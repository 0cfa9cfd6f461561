export type { SocketOptions, SocketServerOptions, SocketTlsOptions } from "./options.js";
export { SOCKET_SERVER_TEXT_OPTIONS, SOCKET_TEXT_OPTIONS, socketClientText, socketServerText } from "./text-stream.js";
export { findMissingInput } from "./missing-input.js";
