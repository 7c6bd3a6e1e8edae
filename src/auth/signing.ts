import { createHash, createPrivateKey, createPublicKey, type JsonWebKey } from "node:crypto";
import { type JWK, SignJWT } from "jose";
import { derivedUuid } from "../protocol/ids.ts";
import { isRecord, parseJson } from "../util/json.ts";

/** The key with which an agent signs its card and its push notifications. */
export interface SigningKey {
  privateJwk: JWK;
  publicJwk: JWK & { alg: string; kid: string };
}

const ALGORITHMS: Record<string, string> = { RSA: "RS256", "P-256": "ES256", "P-384": "ES384", Ed25519: "EdDSA" };

/** Reads a private key in PEM or as a JWK. Throws if it is neither. */
export function readSigningKey(text: string): SigningKey {
  const jwk = parseJson(text);
  // A PEM that was pasted into a one-line field has `\n` in place of its line breaks.
  const key = createPrivateKey(
    isRecord(jwk) ? { key: jwk as JsonWebKey, format: "jwk" } : text.replaceAll("\\n", "\n"),
  );
  const publicJwk = createPublicKey(key).export({ format: "jwk" });
  const alg = ALGORITHMS[publicJwk.crv ?? publicJwk.kty ?? ""];
  if (!alg) throw new Error("The key's type is not supported.");
  const kid = isRecord(jwk) && typeof jwk.kid === "string" ? jwk.kid : derivedUuid(publicJwk);
  return { privateJwk: key.export({ format: "jwk" }), publicJwk: { ...publicJwk, alg, kid, use: "sig" } };
}

/** A short-lived JWT that ties a body to its sender and its receiver. */
export function signDelivery(
  { privateJwk, publicJwk: { alg, kid } }: SigningKey,
  delivery: { id: string; issuer: string; url: string; body: string },
): Promise<string> {
  return new SignJWT({ request_body_sha256: createHash("sha256").update(delivery.body).digest("hex") })
    .setProtectedHeader({ alg, kid, typ: "JWT" })
    .setIssuer(delivery.issuer)
    .setAudience(delivery.url)
    .setJti(delivery.id)
    .setIssuedAt()
    .setExpirationTime("5m")
    .sign(privateJwk);
}
