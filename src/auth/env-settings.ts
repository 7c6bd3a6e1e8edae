import type { Bindings } from "../rpc/bindings.ts";
import { EnvReader, oncePerEnv } from "../util/env-reader.ts";
import { SetupError } from "../util/errors.ts";
import { ApiKeys } from "./api-keys.ts";
import type { AuthSettings } from "./authenticate.ts";
import { JwtVerifier } from "./jwt.ts";
import { readSigningKey, type SigningKey } from "./signing.ts";

/** What the Worker's variables and secrets say. */
export interface EnvSettings extends AuthSettings {
  publicUrl?: string;
  pushAllowedHosts?: string[];
  signingKey?: SigningKey;
}

export const readEnvSettings: (env: Bindings) => EnvSettings = oncePerEnv((env: Bindings): EnvSettings => {
  const variables = new EnvReader(env);
  const keys = variables.list("API_KEYS");
  const jwtVerifier = JwtVerifier.from(variables);
  // LOCAL_DEV opens only an agent that has no keys and no issuer, so that those can be tried locally.
  const isOpenForDevelopment = variables.flag("LOCAL_DEV") && !keys && !jwtVerifier;
  return {
    allowAnonymous: variables.text("ALLOW_ANONYMOUS") ? variables.flag("ALLOW_ANONYMOUS") : isOpenForDevelopment,
    apiKeys: keys && new ApiKeys(keys),
    jwtVerifier,
    publicUrl: variables.url("PUBLIC_URL"),
    pushAllowedHosts: variables.hosts("PUSH_ALLOWED_HOSTS"),
    signingKey: signingKey(variables.text("SIGNING_KEY")),
  };
});

function signingKey(text: string | undefined): SigningKey | undefined {
  try {
    return text === undefined ? undefined : readSigningKey(text);
  } catch {
    throw new SetupError("SIGNING_KEY must be a private P-256, P-384, Ed25519 or RSA key, in PEM or as a JWK.");
  }
}
