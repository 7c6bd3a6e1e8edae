import { decodeJwt } from "jose";
import type { Bindings } from "../plugin/core.ts";
import type { PluginHooks, ReplyWebhookHooks } from "../plugin/hooks.ts";
import { EnvReader, oncePerEnv } from "../util/env-reader.ts";
import { SetupError } from "../util/errors.ts";
import { isSecureUrl } from "../util/loopback.ts";

/** SAP Joule's asynchronous callback: a push notification with an envelope, two headers and a token of its own. */

const CALLBACK_PATH = "/api/agent/v1/callback/a2a";
const TIMEOUT_MS = 10_000;

/** Joule gives up on an agent that stays silent, and a working update every 30 seconds keeps it waiting. */
const HEARTBEAT_MS = 29_000;

interface JouleCallback {
  /** `conversationid` and `x-correlationid`, by which Joule finds the chat. */
  headers: Record<string, string>;
  /** The user's token, kept only if it will be exchanged. */
  userToken?: string;
}

/** How a user's token is exchanged at SAP IAS for one that Joule accepts. */
interface TokenExchange {
  tokenUrl: string;
  clientId: string;
  clientSecret: string;
  dependency: string;
  /** The only hosts that are sent an exchanged token. */
  hosts: string[];
}

const REQUIRED = ["JOULE_CLIENT_ID", "JOULE_CLIENT_SECRET", "JOULE_DEPENDENCY", "JOULE_CALLBACK_HOSTS"];

const readTokenExchange = oncePerEnv((env: Bindings): TokenExchange | undefined => {
  const variables = new EnvReader(env);
  if (![...REQUIRED, "JOULE_TOKEN_URL"].some((name) => variables.text(name))) return undefined;
  const needed = variables.text("JOULE_TOKEN_URL") ? REQUIRED : [...REQUIRED, "JWT_ISSUER"];
  const missing = needed.find((name) => !variables.text(name));
  if (missing)
    throw new SetupError(
      `${missing} is not set. Joule's token exchange needs it; set it, or remove the JOULE_ variables.`,
    );
  const tokenUrl = variables.url("JOULE_TOKEN_URL") ?? `${variables.url("JWT_ISSUER")}/oauth2/token`;
  if (!isSecureUrl(tokenUrl))
    throw new SetupError("JOULE_TOKEN_URL must be an https URL. Plain http is for loopback only.");
  const [clientId = "", clientSecret = "", dependency = ""] = REQUIRED.map((name) => variables.text(name));
  return { tokenUrl, clientId, clientSecret, dependency, hosts: variables.hosts("JOULE_CALLBACK_HOSTS") ?? [] };
});

/** The exchange, if its token may be sent to this URL. */
function exchangeFor(url: string, env: Bindings): TokenExchange | undefined {
  const exchange = readTokenExchange(env);
  return exchange?.hosts.includes(new URL(url).hostname) ? exchange : undefined;
}

const echoedHeaders = (headers: Headers): Record<string, string> =>
  Object.fromEntries([...headers].filter(([name]) => name === "conversationid" || name === "x-correlationid"));

const callback: ReplyWebhookHooks<JouleCallback> = {
  heartbeatMs: HEARTBEAT_MS,
  recognize(url, dialect, { headers, token, env }) {
    if (dialect !== "0.3" || !new URL(url).pathname.replace(/\/$/, "").endsWith(CALLBACK_PATH)) return undefined;
    return { headers: echoedHeaders(headers), userToken: exchangeFor(url, env) && token };
  },
  renewal: ({ headers, token, env }) => ({
    ...(headers.has("conversationid") && { headers: echoedHeaders(headers) }),
    userToken: readTokenExchange(env) && token,
  }),
  withoutSecrets: ({ headers }) => ({ headers }),
  expiresAt({ userToken = "" }) {
    try {
      return (decodeJwt(userToken).exp ?? Infinity) * 1000;
    } catch {
      // There is no token, or an opaque one.
      return Infinity;
    }
  },
  async toRequest({ headers, userToken }, { url, task, taskId }, env) {
    const body = { jsonrpc: "2.0", id: headers["x-correlationid"] ?? taskId, result: task };
    const exchange = exchangeFor(url, env);
    if (!userToken || !exchange) return { body, headers };
    return { body, headers: { ...headers, Authorization: `Bearer ${await exchangeToken(userToken, exchange)}` } };
  },
};

export const joulePlugin: PluginHooks = {
  plugin: "joule",
  card(card, env) {
    readTokenExchange(env);
    return card;
  },
  callback,
};

async function exchangeToken(userToken: string, exchange: TokenExchange): Promise<string> {
  const response = await fetch(exchange.tokenUrl, {
    method: "POST",
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
    body: new URLSearchParams({
      grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer",
      assertion: userToken,
      client_id: exchange.clientId,
      client_secret: exchange.clientSecret,
      resource: `urn:sap:identity:application:provider:name:${exchange.dependency}`,
      token_format: "jwt",
    }),
  });
  // The error's body is left out of the log, as it can quote the token.
  const { access_token } = await response.json<{ access_token?: string }>().catch(() => ({ access_token: undefined }));
  if (!response.ok || !access_token)
    throw new Error(`The token exchange answered ${response.status} and gave no token.`);
  return access_token;
}
