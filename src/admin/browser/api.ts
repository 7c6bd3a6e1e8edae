import { useEffect, useState } from "preact/hooks";
import { Credential, fetchCard } from "../../page/browser/shared/credential.tsx";
import { useStore } from "../../page/browser/shared/store.ts";

const CONSOLE = location.origin + location.pathname.replace(/\/$/, "");

const REFRESH_MS = 3000;

export const card = await fetchCard(CONSOLE.replace(/\/admin$/, ""));

export const credential = new Credential(card);

export const callerPath = (callerId: string): string => `/callers/${encodeURIComponent(callerId)}`;

/** Throws with the agent's own words if it refuses. */
export async function request(path: string, init?: RequestInit, mayAskForKey = true): Promise<Response> {
  const response = await credential.fetch(`${CONSOLE}/api${path}`, init, mayAskForKey).catch(() => undefined);
  if (response?.ok) return response;
  const body = await response?.json().catch(() => undefined);
  throw new Error(body?.error?.message ?? "The agent could not be reached.");
}

interface Loaded<Data> {
  data?: Data;
  problem?: string;
  reload(): void;
}

/** Reads a route, and reads it again every few seconds while the tab is visible and `isLive` says that it may change. */
export function useApi<Data>(path: string, isLive: (data: Data) => boolean = () => true): Loaded<Data> {
  useStore(credential);
  const source = `${credential.key} ${path}`;
  const [[loaded, setLoaded], [round, setRound]] = [
    useState<{ source?: string; data?: Data; problem?: string }>({}),
    useState(0),
  ];
  useEffect(() => {
    const left = new AbortController();
    let timer: number | undefined;
    async function load(isFirst: boolean): Promise<void> {
      let goesOn = true;
      try {
        if (isFirst || !document.hidden) {
          const data: Data = await (await request(path, { signal: left.signal }, isFirst)).json();
          goesOn = isLive(data);
          if (!left.signal.aborted) setLoaded({ source, data });
        }
      } catch (error) {
        const problem = (error as Error).message;
        if (!left.signal.aborted)
          setLoaded((before) => ({ source, data: before.source === source ? before.data : undefined, problem }));
      }
      if (goesOn && !left.signal.aborted) timer = setTimeout(load, REFRESH_MS, false);
    }
    void load(true);
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, [source, round]);
  return { ...(loaded.source === source && loaded), reload: () => setRound((count) => count + 1) };
}
