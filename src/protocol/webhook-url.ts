/** Names that only resolve inside a network (RFC 6761, 6762, 8375 and common practice). */
const PRIVATE_NAME = /(^|\.)(localhost|local|localdomain|internal|intranet|private|corp|lan|home|arpa)$/;

/** The URL parser writes every form of an IP address in one of these two ways. */
const IP_ADDRESS = /^(\[.*\]|[\d.]+)$/;

/** Why we will not post to a URL, or nothing if we will. `allowedHosts` replaces the default rule. */
export function webhookProblem(address: string, allowedHosts: readonly string[] | undefined): string | undefined {
  const url = URL.parse(address);
  if (!url || !["http:", "https:"].includes(url.protocol)) return "it is no http or https URL";
  if (url.username || url.password) return "it holds a user name or password; use the authentication field";
  const host = url.hostname.replace(/\.+$/, "");
  if (allowedHosts)
    return allowedHosts.includes(host) ? undefined : "its host is not in the agent's PUSH_ALLOWED_HOSTS";
  if (url.protocol !== "https:") return "it is not https, and the agent's PUSH_ALLOWED_HOSTS does not name its host";
  if (IP_ADDRESS.test(host) || PRIVATE_NAME.test(host) || !host.includes(".")) {
    return "its host is no public name, and the agent's PUSH_ALLOWED_HOSTS does not name it";
  }
  return undefined;
}
