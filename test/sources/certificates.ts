import { generateKeyPairSync } from "node:crypto";
import forge from "node-forge";

export interface Identity {
  key: string;
  cert: string;
}

/** A key and a certificate for 127.0.0.1. With no issuer, it is an authority. */
export function identity(name: string, issuer?: Identity): Identity {
  const { pki, md } = forge;
  const { publicKey, privateKey: key } = generateKeyPairSync("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const cert = pki.createCertificate();
  const subject = [{ name: "commonName", value: name }];
  cert.publicKey = pki.publicKeyFromPem(publicKey);
  cert.serialNumber = "01";
  cert.validity.notBefore = new Date(Date.now() - 86_400_000);
  cert.validity.notAfter = new Date(Date.now() + 86_400_000);
  cert.setSubject(subject);
  cert.setIssuer(issuer ? pki.certificateFromPem(issuer.cert).subject.attributes : subject);
  cert.setExtensions([
    { name: "basicConstraints", cA: !issuer },
    { name: "subjectAltName", altNames: [{ type: 7, ip: "127.0.0.1" }] },
  ]);
  cert.sign(pki.privateKeyFromPem(issuer?.key ?? key), md.sha256.create());
  return { key, cert: pki.certificateToPem(cert) };
}
