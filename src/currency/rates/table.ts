import { addDays } from "../text/days.ts";
import type { Row, Source } from "./service.ts";

/** How long a rate stands when no newer one is published. The service has the same rule. */
export const STALE_DAYS = 14;

export interface Pair {
  from: string;
  to: string;
}

/** Two currencies' rates of one day and one source, each in units to one euro. */
export interface Quote {
  from: string;
  to: string;
  date: string;
  /** A currency against itself needs none. */
  source: Source | "bundled" | "none";
}

/** One source's rates, by day. */
export class RateTable {
  readonly #source: Quote["source"];
  readonly #days = new Map<string, Map<string, string>>();

  constructor(source: Quote["source"], rows: Row[]) {
    this.#source = source;
    for (const { date, quote, rate } of rows.toSorted((a, b) => Date.parse(a.date) - Date.parse(b.date)))
      this.#days.set(date, (this.#days.get(date) ?? new Map([["EUR", "1"]])).set(quote, String(rate)));
  }

  /** The pair on each day that has both of its currencies, oldest first. */
  series(pair: Pair): Quote[] {
    return [...this.#days.keys()].flatMap((date) => this.#on(pair, date) ?? []);
  }

  /** The pair's last quote up to a day, or its latest. */
  upTo(pair: Pair, date?: string): Quote | undefined {
    if (!date) return this.series(pair).at(-1);
    for (let back = 0; back <= STALE_DAYS; back++) {
      const quote = this.#on(pair, addDays(date, -back));
      if (quote) return quote;
    }
    return undefined;
  }

  #on(pair: Pair, date: string): Quote | undefined {
    const [from, to] = [pair.from, pair.to].map((currency) => this.#days.get(date)?.get(currency));
    return from && to ? { from, to, date, source: this.#source } : undefined;
  }
}
