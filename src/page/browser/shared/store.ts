import { useLayoutEffect, useState } from "preact/hooks";

/** State that lives outside the components. Those that show it are drawn again when `changed` is called. */
export class Store {
  readonly listeners = new Set<() => void>();

  changed(): void {
    for (const listener of this.listeners) listener();
  }
}

export function useStore(store: Store): void {
  const [, setVersion] = useState(0);
  useLayoutEffect(() => {
    const redraw = (): void => setVersion((version) => version + 1);
    store.listeners.add(redraw);
    redraw();
    return () => void store.listeners.delete(redraw);
  }, [store]);
}

/** The page's address, which changes with `navigate` and with Back and Forward. */
export const address = new Store();

addEventListener("popstate", () => address.changed());

export function navigate(url: string): void {
  history.pushState(null, "", url);
  address.changed();
}

/** `crypto.randomUUID` is missing on a page that is served over plain http. */
export const randomId = (): string =>
  [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
