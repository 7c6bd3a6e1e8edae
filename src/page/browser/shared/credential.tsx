import type { VNode } from "preact";
import { Dialog } from "./dialog.tsx";
import { Store, useStore } from "./store.ts";

export interface AgentCard {
  name: string;
  description: string;
  skills: { examples?: string[] }[];
  defaultInputModes: string[];
  securitySchemes?: Record<string, { type: string; in?: string; name?: string }>;
}

export async function fetchCard(endpoint: string): Promise<AgentCard> {
  return (await fetch(`${endpoint}/.well-known/agent-card.json`, { cache: "no-cache" })).json();
}

/** The key or token with which a page calls the agent. It is kept for this tab only, so that a shared computer forgets it. */
export class Credential extends Store {
  /** The header that carries it, and what precedes it there. */
  readonly header: [name: string, prefix: string];
  /** While the dialog is open, this settles with whether a key was entered. */
  asking: (PromiseWithResolvers<boolean> & { wasRefused: boolean }) | undefined;
  readonly #name = `a2a-key ${location.pathname.replace(/\/$/, "")}`;

  constructor({ securitySchemes = {} }: AgentCard) {
    super();
    const schemes = Object.values(securitySchemes);
    // A Bearer header carries a key and a JWT alike.
    const own = schemes.some(({ type }) => type === "http")
      ? undefined
      : schemes.find((scheme) => scheme.in === "header");
    this.header = own?.name ? [own.name, ""] : ["Authorization", "Bearer "];
  }

  get key(): string | null {
    return sessionStorage.getItem(this.#name);
  }

  set key(key: string | null) {
    if (key === null) sessionStorage.removeItem(this.#name);
    else sessionStorage.setItem(this.#name, key);
    this.changed();
  }

  ask(wasRefused = false): Promise<boolean> {
    this.asking ??= { ...Promise.withResolvers(), wasRefused };
    this.changed();
    return this.asking.promise;
  }

  answer(key?: string): void {
    this.asking?.resolve(key !== undefined);
    this.asking = undefined;
    this.key = key ?? this.key;
  }

  /** Sends a request with the key. After a 401 it asks for one and tries again, unless `mayAsk` is false. */
  async fetch(url: string, init: RequestInit = {}, mayAsk = true): Promise<Response> {
    const [[name, prefix], key] = [this.header, this.key];
    const response = await fetch(url, { ...init, headers: { ...init.headers, ...(key && { [name]: prefix + key }) } });
    return response.status === 401 && mayAsk && (await this.ask(key !== null)) ? this.fetch(url, init) : response;
  }
}

export function KeyDialog({ credential }: { credential: Credential }): VNode | null {
  useStore(credential);
  if (!credential.asking) return null;
  const enter = (fields: FormData): void => credential.answer(String(fields.get("key")).trim());
  return (
    <Dialog title="This agent needs a key" action="Continue" onSubmit={enter} onCancel={() => credential.answer()}>
      {credential.asking.wasRefused && <p role="alert">That key was not accepted.</p>}
      <label>
        API key or token. It is kept until you close this tab.
        <input name="key" type="password" autocomplete="off" pattern="\s*[!-~]+\s*" required />
      </label>
    </Dialog>
  );
}

export function KeyButtons({ credential }: { credential: Credential }): VNode {
  useStore(credential);
  const forget = (): void => {
    credential.key = null;
  };
  return (
    <div class="wrap">
      <button type="button" onClick={() => credential.ask()}>
        {credential.key ? "Change key" : "Enter a key"}
      </button>
      {credential.key && (
        <button type="button" onClick={forget}>
          Forget key
        </button>
      )}
    </div>
  );
}
