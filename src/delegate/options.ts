export interface OAuthOptions {
  tokenUrl: string;
  clientId: string;
  clientSecret: string;
  /** More fields for the token request, such as `scope`, `audience` or `resource`. */
  params?: Record<string, string>;
}

export interface RemoteAgentOptions {
  /** The agent's URL, or its card's. Credentials go to this origin alone. */
  url: string;
  /** The tool's name. Default: from the card. */
  name?: string;
  /** The tool's description. Default: from the card and its skills. */
  description?: string;
  /** Headers to send with each request, such as an API key. */
  headers?: Record<string, string>;
  /** Gets a Bearer token with the client-credentials grant. */
  oauth?: OAuthOptions;
  /** Sends the requests, for instance through a service binding: `(request) => env.BOOKING.fetch(request)`. */
  fetch?: (request: Request) => Promise<Response>;
  /** How long to wait for each of the agent's replies. Default: 240. */
  deadlineSeconds?: number;
  /** How much of a reply the model is shown. Default: 20,000. */
  maxCharacters?: number;
  /** How many delegations a request may have come through. Default: 5. */
  maxHops?: number;
}
