import type { Connection, saslAuthenticateV2 } from "@platformatic/kafka";
import type { BrokerConnection } from "./connection.js";
import { library } from "./library.js";
import type { KafkaSaslOptions } from "./options.js";
import { SASL_AUTHENTICATE, SASL_HANDSHAKE } from "./protocol/cluster-apis.js";

type SaslExchange = saslAuthenticateV2.SASLAuthenticationAPI;
type SaslCallback = (error: unknown, response?: { readonly authBytes: Buffer }) => void;

/** Authenticates with SASL. Returns the session's lifetime in milliseconds, or Infinity if it does not expire. */
export async function authenticate(connection: BrokerConnection, sasl: KafkaSaslOptions): Promise<number> {
  const { mechanism, username, password } = sasl;
  const { saslPlain, saslScramSha } = library();
  await connection.send(SASL_HANDSHAKE, { mechanism });
  let lifetimeMs = Infinity;
  await new Promise((resolve, reject) => {
    // The library's mechanisms call this for each SASL message. They only forward their connection argument to it.
    const step = ((_: Connection, authBytes: Buffer, done: SaslCallback): void => {
      connection
        .send(SASL_AUTHENTICATE, { authBytes })
        .then((response) => {
          lifetimeMs = response.sessionLifetimeMs || Infinity;
          done(null, response);
        })
        .catch(reject);
    }) as unknown as SaslExchange;
    const unused = undefined as unknown as Connection;
    const algorithm = mechanism === "SCRAM-SHA-256" ? "SHA-256" : "SHA-512";
    const login =
      mechanism === "PLAIN"
        ? saslPlain.authenticate(step, unused, username, password)
        : saslScramSha.authenticate(step, unused, algorithm, username, password);
    login.then(resolve, reject);
  });
  return lifetimeMs;
}
