/** Whether a host's name or an IP address is this machine's own. */
export const isLoopback = (host: string): boolean => /^(localhost|(::ffff:)?127(\.\d+){3}|\[::1\]|::1)$/i.test(host);

/** Whether what travels to or from a URL is safe from the network. */
export const isSecureUrl = (url: string): boolean => url.startsWith("https://") || isLoopback(new URL(url).hostname);
