import { HTTPException } from "hono/http-exception";
import { forbidden, ProtocolError, unauthenticated } from "../protocol/errors.ts";
import type { Claims } from "../protocol/model.ts";
import { ANONYMOUS, type Caller } from "../protocol/model.ts";
import { describeError, log } from "../util/log.ts";
import type { ApiKeys } from "./api-keys.ts";
import type { JwtVerifier } from "./jwt.ts";

/** The ways into an agent. */
export interface AuthSettings {
  allowAnonymous: boolean;
  apiKeys?: ApiKeys;
  jwtVerifier?: JwtVerifier;
}

export interface Identity {
  caller: Caller;
  /** The claims of the verified JWT. They are empty for a caller who came in another way. */
  claims: Claims;
  /** The verified JWT, or the Bearer token of a request that the `authenticate` option accepted. */
  token?: string;
}

type Custom = (request: Request) => string | null | undefined | Promise<string | null | undefined>;

export async function authenticate(request: Request, settings: AuthSettings, custom?: Custom): Promise<Identity> {
  const { allowAnonymous, apiKeys, jwtVerifier } = settings;
  const bearer = /^Bearer\s+(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  const name = custom && (await askOwner("authenticate", async () => checkedName(await custom(request))));
  if (name) return { caller: { id: `custom:${name}`, name }, claims: {}, token: bearer };

  const key = request.headers.get("x-api-key");
  const keyHolder = [key, bearer].map((given) => (given ? apiKeys?.findCaller(given) : undefined)).find(Boolean);
  if (keyHolder) return { caller: keyHolder, claims: {} };
  if (jwtVerifier && bearer) return { ...(await jwtVerifier.verify(bearer)), token: bearer };
  // Even where anonymous calls are allowed: a caller with a mistyped key would lose sight of its conversations.
  if (apiKeys && (key || bearer)) throw unauthenticated("The API key is not valid.", "invalid_token");

  if (allowAnonymous) return { caller: ANONYMOUS, claims: {} };
  const ways = [
    apiKeys && "an API key in x-api-key",
    jwtVerifier && "a Bearer token",
    custom && "the credential that it expects",
  ].filter(Boolean);
  if (ways.length > 0) throw unauthenticated(`This agent needs to know who is calling. Send ${ways.join(", or ")}.`);
  throw new ProtocolError(
    "UNAVAILABLE",
    "This agent is closed, because no way to authenticate is set up. Its owner opens it with the secret API_KEYS " +
      "(name:key), with JWT_ISSUER and JWT_AUDIENCE, or to anyone with ALLOW_ANONYMOUS=true.",
  );
}

function checkedName(name: unknown): string | undefined {
  if (!name || typeof name === "string") return (name as string) || undefined;
  // Taken as a name, `true` or an object would make every caller the same one.
  throw new TypeError("The authenticate option must return the caller's name as a string.");
}

/** Runs one of the owner's functions on a request. It may refuse the caller with an `HTTPException` of 401 or 403. */
export async function askOwner<Result>(option: string, ask: () => Promise<Result>): Promise<Result> {
  try {
    return await ask();
  } catch (error) {
    if (error instanceof HTTPException && error.status === 401) throw unauthenticated(error.message, "invalid_token");
    if (error instanceof HTTPException && error.status === 403) throw forbidden(error.message);
    log("error", `${option} failed`, { cause: describeError(error) });
    throw new ProtocolError("UNAVAILABLE", "The agent could not check the credential. Try again shortly.");
  }
}
