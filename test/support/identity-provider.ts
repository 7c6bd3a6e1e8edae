import { exportJWK, generateKeyPair, jwtVerify, SignJWT } from "jose";

export const ISSUER = "https://tenant.ias.test";
export const AUDIENCE = "agent-client";

/** A stand-in for SAP IAS: OIDC discovery, RS256 keys, and the JWT-bearer grant. */
export async function identityProvider() {
  const { privateKey, publicKey } = await generateKeyPair("RS256");
  const keys = [{ ...(await exportJWK(publicKey)), kid: "k1", use: "sig", alg: "RS256" }];
  const refuse = (status, error) => Response.json({ error }, { status });

  async function exchange(form) {
    if (form.get("client_id") !== AUDIENCE || form.get("client_secret") !== "client-secret")
      return refuse(401, "invalid_client");
    if (form.get("grant_type") !== "urn:ietf:params:oauth:grant-type:jwt-bearer")
      return refuse(400, "unsupported_grant_type");
    if (form.get("resource") !== "urn:sap:identity:application:provider:name:to-joule")
      return refuse(400, "invalid_target");
    const user = await jwtVerify(form.get("assertion"), publicKey).catch(() => undefined);
    if (!user) return refuse(400, "invalid_grant");
    const access_token =
      form.get("token_format") === "jwt" ? await handle.token({ sub: user.payload.sub, aud: "joule" }) : "opaque";
    return Response.json({ access_token, token_type: "Bearer", expires_in: 3600 });
  }

  const handle = async (request) => {
    const { pathname } = new URL(request.url);
    handle.requests.push(pathname);
    if (handle.down) return new Response("Service Unavailable", { status: 503 });
    if (pathname === "/.well-known/openid-configuration")
      return Response.json({ issuer: ISSUER, jwks_uri: `${ISSUER}/oauth2/certs` });
    if (pathname === "/oauth2/certs") return Response.json({ keys });
    if (pathname === "/oauth2/token") return exchange(new URLSearchParams(await request.text()));
    return refuse(404, "not_found");
  };
  handle.requests = [];
  handle.token = (claims, key = privateKey, alg = "RS256") =>
    new SignJWT({
      iss: ISSUER,
      aud: AUDIENCE,
      sub: "ada",
      exp: Math.floor(Date.now() / 1000) + 600,
      jti: crypto.randomUUID(),
      ...claims,
    })
      .setProtectedHeader({ alg, kid: "k1" })
      .sign(key);
  return handle;
}
