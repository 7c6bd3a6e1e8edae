import type { Bindings } from "../plugin/core.ts";
import type { RouteContext } from "../plugin/hooks.ts";
import { forbidden, ProtocolError, unauthenticated } from "../protocol/errors.ts";
import { ANONYMOUS, type Caller } from "../protocol/model.ts";
import { EnvReader, oncePerEnv } from "../util/env-reader.ts";
import { isLoopback } from "../util/loopback.ts";

/** Decides who may use the console. */

const settingsOf = oncePerEnv((env: Bindings) => {
  const variables = new EnvReader(env);
  return { admins: variables.list("ADMINS") ?? [], isDevelopment: variables.flag("LOCAL_DEV") };
});

export const isConsoleOn = (env: Bindings): boolean =>
  settingsOf(env).admins.length > 0 || settingsOf(env).isDevelopment;

const isLocal = ({ url, headers }: Request): boolean =>
  isLoopback(new URL(url).hostname) && isLoopback(headers.get("CF-Connecting-IP") ?? "localhost");

/** `allowedOrigins` opens the agent to other sites' pages, but never its console. */
function isFromAnotherSite({ request, url }: RouteContext): boolean {
  const [site, origin] = [request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")];
  if (site) return site !== "same-origin" && site !== "none";
  return origin !== null && ![url, request.url].some((own) => new URL(own).origin === origin);
}

export async function requireAdmin(route: RouteContext): Promise<Caller> {
  const { admins, isDevelopment } = settingsOf(route.env);
  if (isFromAnotherSite(route))
    throw new ProtocolError("PERMISSION_DENIED", "Another site's page cannot use the console.");
  if (!isConsoleOn(route.env))
    throw forbidden("The console is closed. Its owner opens it by naming caller ids, such as key:ada, in ADMINS.");
  const { caller } = await route.authenticate();
  const isAnonymous = caller.id === ANONYMOUS.id;
  const isNamed = admins.includes(caller.id) && !isAnonymous;
  const isWelcomeLocally = admins.length > 0 ? admins.includes(caller.id) : isDevelopment;
  if (isNamed || (isWelcomeLocally && isLocal(route.request))) return caller;
  if (isAnonymous) throw unauthenticated("The console needs the credential of a caller that ADMINS names.");
  throw forbidden(`The console is for the callers that ADMINS names, and ${caller.id} is not among them.`);
}
