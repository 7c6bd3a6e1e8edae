import { Buffer } from "node:buffer";
import type { OAuthOptions } from "./options.ts";

const TIMEOUT_MS = 10_000;

/** A token is replaced this long before it expires. */
const MARGIN_SECONDS = 30;

/** A token from the client-credentials grant (RFC 6749 §4.4), kept while it lasts. */
export class ClientCredentials {
  readonly #options: OAuthOptions;
  #token: { value: string; expires: number } | undefined;

  constructor(options: OAuthOptions) {
    this.#options = options;
  }

  async token(): Promise<string> {
    if (!this.#token || this.#token.expires <= Date.now()) this.#token = await this.#request();
    return this.#token.value;
  }

  forget(): void {
    this.#token = undefined;
  }

  async #request(): Promise<{ value: string; expires: number }> {
    const { tokenUrl, clientId, clientSecret, params } = this.#options;
    const basic = Buffer.from([clientId, clientSecret].map(encodeURIComponent).join(":")).toString("base64");
    const response = await fetch(tokenUrl, {
      method: "POST",
      headers: { Authorization: `Basic ${basic}` },
      body: new URLSearchParams({ ...params, grant_type: "client_credentials" }),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const { access_token, expires_in = 300 } =
      (await response.json<{ access_token?: string; expires_in?: number }>().catch(() => undefined)) ?? {};
    if (!response.ok || !access_token)
      throw new Error(`Its token service answered ${response.status} and gave no token.`);
    return { value: access_token, expires: Date.now() + (expires_in - MARGIN_SECONDS) * 1000 };
  }
}
