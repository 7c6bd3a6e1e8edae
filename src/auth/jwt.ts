import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from "jose";
import { forbidden, ProtocolError, unauthenticated } from "../protocol/errors.ts";
import type { Caller, Claims } from "../protocol/model.ts";
import type { EnvReader } from "../util/env-reader.ts";
import { SetupError } from "../util/errors.ts";
import { describeError, log } from "../util/log.ts";
import { isLoopback, isSecureUrl } from "../util/loopback.ts";

/** Only public-key algorithms are allowed. With a shared-secret one, anyone could sign with the published key. */
const ALGORITHMS = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519".split(" ");

const TIMEOUT_MS = 5000;

const isLocal = (url: string): boolean => isLoopback(new URL(url).hostname);

/** Verifies the JWTs of one issuer. */
export class JwtVerifier {
  readonly issuer: string;
  readonly scopes: string[];
  readonly #audience: string[];
  readonly #jwksUrl: string | undefined;
  #keys: JWTVerifyGetKey | undefined;

  static from(variables: EnvReader): JwtVerifier | undefined {
    const issuer = variables.url("JWT_ISSUER");
    if (issuer) return new JwtVerifier(issuer, variables);
    const stray = ["JWT_AUDIENCE", "JWT_JWKS_URL", "JWT_SCOPES"].find((name) => variables.text(name));
    if (stray)
      throw new SetupError(`JWT_ISSUER is not set. Set it to the identity provider's URL, or remove ${stray}.`);
    return undefined;
  }

  private constructor(issuer: string, variables: EnvReader) {
    this.issuer = issuer;
    this.scopes = variables.words("JWT_SCOPES") ?? [];
    this.#audience = variables.list("JWT_AUDIENCE") ?? [];
    // The URL is validated and then used exactly as it was set, because a trailing slash may matter.
    this.#jwksUrl = variables.url("JWT_JWKS_URL") && variables.text("JWT_JWKS_URL");
    if (!isSecureUrl(issuer)) throw new SetupError("JWT_ISSUER must be an https URL. Plain http is for loopback only.");
    if (this.#jwksUrl && !this.#isSafeJwksUrl(this.#jwksUrl)) {
      throw new SetupError("JWT_JWKS_URL must be an https URL. Plain http is for a loopback issuer only.");
    }
    if (this.#audience.length === 0) {
      throw new SetupError("JWT_AUDIENCE is not set. Set it to this agent's client id, or remove JWT_ISSUER.");
    }
  }

  /** A provider for which JWT_JWKS_URL had to be set may have no discovery document. */
  get discoverable(): boolean {
    return !this.#jwksUrl;
  }

  get discoveryUrl(): string {
    return `${this.issuer}/.well-known/openid-configuration`;
  }

  async verify(token: string): Promise<{ caller: Caller; claims: Claims }> {
    const { payload } = await jwtVerify(token, (...args) => this.#findKey(...args), {
      // Some providers end their name with a slash, and people copy it either way.
      issuer: [this.issuer, `${this.issuer}/`],
      audience: this.#audience,
      algorithms: ALGORITHMS,
      requiredClaims: ["exp", "sub"],
      clockTolerance: 5,
    }).catch((error) => {
      if (error instanceof ProtocolError) throw error;
      const claim = error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired;
      throw unauthenticated(
        claim ? `The token's ${error.claim} claim is not accepted.` : "The credential is not valid.",
        "invalid_token",
      );
    });
    const { sub } = payload;
    if (typeof sub !== "string" || !sub)
      throw unauthenticated("The token's sub claim is not accepted.", "invalid_token");
    const granted = grantedScopes(payload);
    const missing = this.scopes.filter((scope) => !granted.includes(scope));
    if (missing.length > 0) throw forbidden(`The token lacks the scope ${missing.join(" and ")}.`);
    return { caller: { id: `jwt:${this.issuer} ${sub}`, name: sub }, claims: payload };
  }

  async #findKey(...args: Parameters<JWTVerifyGetKey>): Promise<Awaited<ReturnType<JWTVerifyGetKey>>> {
    try {
      this.#keys ??= createRemoteJWKSet(new URL(this.#jwksUrl ?? (await this.#discover())), {
        timeoutDuration: TIMEOUT_MS,
      });
      return await this.#keys(...args);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      // The reply is a 503, because after a 401 the caller would throw away a token that may be valid.
      log("error", "identity provider failed", { issuer: this.issuer, cause: describeError(error) });
      throw new ProtocolError("UNAVAILABLE", "The identity provider's keys could not be fetched. Try again shortly.", {
        "Retry-After": "5",
      });
    }
  }

  async #discover(): Promise<string> {
    const response = await fetch(this.discoveryUrl, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok)
      throw new Error(`OIDC discovery answered ${response.status}. Check JWT_ISSUER, or set JWT_JWKS_URL.`);
    const { issuer, jwks_uri } = await response.json<{ issuer?: string; jwks_uri?: string }>();
    if (issuer?.replace(/\/$/, "") === this.issuer && jwks_uri && this.#isSafeJwksUrl(jwks_uri)) return jwks_uri;
    throw new Error("OIDC discovery names another issuer than JWT_ISSUER, or no https jwks_uri.");
  }

  #isSafeJwksUrl(url: string): boolean {
    return url.startsWith("https://") || (isLocal(url) && isLocal(this.issuer));
  }
}

/** `scope` is the standard claim, `scp` is Microsoft's and Okta's, and `ias_apis` is SAP's. */
function grantedScopes({ scope, scp, ias_apis }: JWTPayload): string[] {
  return [scope, scp, ias_apis].flat().flatMap((claim) => (typeof claim === "string" ? claim.split(" ") : []));
}
