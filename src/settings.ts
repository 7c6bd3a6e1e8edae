import { ApiKeys } from "./auth/api-keys.ts";
import type { Doors } from "./auth/authenticate.ts";
import { Tokens } from "./auth/tokens.ts";
import { readTokenExchange, type TokenExchange } from "./joule/callback.ts";
import { SetupError } from "./protocol/errors.ts";
import { readSigningKey, type SigningKey } from "./signing.ts";
import { oncePerEnv, Variables } from "./variables.ts";

export interface Bindings {
  CONVERSATIONS: DurableObjectNamespace;
  ACCOUNTS: DurableObjectNamespace;
  RATE_LIMITER?: RateLimit;
}

export interface Settings extends Doors {
  tokenExchange?: TokenExchange;
  publicUrl?: string;
  pushAllowedHosts?: string[];
  signingKey?: SigningKey;
}

const CLASSES = { CONVERSATIONS: "Conversation", ACCOUNTS: "Account" };

export function requireBindings(env: Bindings): void {
  for (const [name, className] of Object.entries(CLASSES)) {
    if (typeof Reflect.get(env ?? {}, name)?.getByName === "function") continue;
    throw new SetupError(
      `The Durable Object binding ${name} is missing. In wrangler.toml, add [[durable_objects.bindings]] with ` +
        `name = "${name}" and class_name = "${className}", and list "${className}" in new_sqlite_classes.`,
    );
  }
}

export const readSettings: (env: Bindings) => Settings = oncePerEnv((env: Bindings) => {
  const variables = new Variables(env);
  const keys = variables.list("API_KEYS");
  return {
    allowAnonymous: variables.flag("ALLOW_ANONYMOUS"),
    apiKeys: keys && new ApiKeys(keys),
    tokens: Tokens.from(variables),
    tokenExchange: readTokenExchange(variables),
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
