import { z } from "zod";
import { BUNDLED_DATE, BUNDLED_RATES } from "./bundled-rates.ts";

const SERIES_START = "1999-01-04";
const TIMEOUT_MS = 4000;
const CACHE_MS = 10 * 60_000;
const CACHE_ENTRIES = 1000;

/** Why a conversion cannot be made, in words for the user. */
export class RateError extends Error {
  /** `outage` tells a request that may work later from one that must change. */
  readonly outage: boolean;

  constructor(message: string, outage = false) {
    super(message);
    this.outage = outage;
  }
}

/** Two currencies' reference rates of the same day, each in units to one euro. */
export interface Quote {
  from: string;
  to: string;
  date: string;
  bundled: boolean;
}

interface Leg {
  rate: string;
  /** Unset for the euro, which is 1 on any day. */
  date?: string;
}

interface Pair {
  from: string;
  to: string;
  source(date: string | undefined): Promise<Leg>;
}

const reply = z.object({ date: z.iso.date(), base: z.literal("EUR"), quote: z.string(), rate: z.number().positive() });

export const today = (): string => new Date().toISOString().slice(0, 10);

/**
 * ECB rates from Frankfurter. It rounds a cross rate to five or six decimals, which leaves IDR to GBP
 * two significant digits, but passes on a rate against the euro as published. So only those are asked for.
 */
export class Rates {
  readonly #url: string;
  readonly #cache = new Map<string, { leg: Leg; expires: number }>();

  constructor(url: string) {
    this.#url = url;
  }

  /**
   * Quotes from one currency, whose own rate is fetched once for all of them. Requests under way are
   * shared no further than that, since one dies with the conversation that made it.
   */
  from(from: string, asked: string | undefined): (to: string) => Promise<Quote> {
    const underWay = new Map<string | undefined, Promise<Leg>>();
    const source = (date: string | undefined): Promise<Leg> => {
      const leg = underWay.get(date) ?? this.#leg(from, date);
      underWay.set(date, leg);
      return leg;
    };
    return (to) => this.#quote({ from, to, source }, asked);
  }

  async #quote(pair: Pair, asked: string | undefined): Promise<Quote> {
    if (asked && asked > today()) throw new RateError(`${asked} is in the future, so there is no rate for it yet.`);
    if (asked && asked < SERIES_START) {
      throw new RateError(`There is no rate for ${asked}: the ECB's reference rates begin on ${SERIES_START}.`);
    }
    const date = asked === today() ? undefined : asked;
    try {
      return await this.#live(pair, date);
    } catch (error) {
      if (error instanceof RateError) throw error;
      console.warn(JSON.stringify({ level: "warn", event: "rate service failed", cause: String(error) }));
      return bundled(pair.from, pair.to, date);
    }
  }

  async #live({ from, to, source }: Pair, date: string | undefined): Promise<Quote> {
    const legs = (on?: string): Promise<[Leg, Leg]> => Promise.all([source(on), this.#leg(to, on)]);
    const days = (pair: Leg[]): string[] => [...new Set(pair.flatMap((leg) => leg.date ?? []))].sort();
    let pair = await legs(date);
    // One may be cached from before today's rates came out.
    if (days(pair).length > 1) pair = await legs(days(pair)[0]);
    const [day, other] = days(pair);
    if (!day || other) throw new RateError(`The ECB has no rates of one day for both ${from} and ${to} then.`);
    return { from: pair[0].rate, to: pair[1].rate, date: day, bundled: false };
  }

  async #leg(currency: string, date: string | undefined): Promise<Leg> {
    if (currency === "EUR") return { rate: "1" };
    const url = `${this.#url}/v2/rate/EUR/${currency}?${new URLSearchParams({ providers: "ECB", ...(date && { date }) })}`;
    const cached = this.#cache.get(url);
    if (cached && cached.expires > Date.now()) return cached.leg;

    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const body = await response.text();
    // A missing latest rate of a currency that the ECB does quote is the service's fault.
    if ([404, 422].includes(response.status) && (date || !(currency in BUNDLED_RATES))) throw notQuoted(currency, date);
    if (!response.ok) throw new Error(`The rate service answered ${response.status}.`);
    const found = reply.extend({ quote: z.literal(currency) }).parse(JSON.parse(body));

    const leg = { rate: String(found.rate), date: found.date };
    if (this.#cache.size >= CACHE_ENTRIES) this.#cache.clear();
    this.#cache.set(url, { leg, expires: Date.now() + CACHE_MS });
    return leg;
  }
}

function notQuoted(currency: string, date?: string): RateError {
  const problem = date ? `published no reference rate for ${currency} on ${date}` : `does not quote ${currency}`;
  return new RateError(`The ECB ${problem}, so I cannot convert it.`);
}

function bundled(from: string, to: string, date: string | undefined): Quote {
  if (date && date !== BUNDLED_DATE) {
    throw new RateError(
      `The rate service cannot be reached, so I cannot look up the rate of ${date}. Try again later.`,
      true,
    );
  }
  const rate = (currency: string): string => {
    const found = currency === "EUR" ? "1" : BUNDLED_RATES[currency];
    if (!found) throw notQuoted(currency);
    return found;
  };
  return { from: rate(from), to: rate(to), date: BUNDLED_DATE, bundled: true };
}
