import { z } from "zod";
import { daysBetween } from "../text/days.ts";

/**
 * Frankfurter's API. It rounds a cross rate to five or six decimals, which leaves IDR to GBP two
 * significant digits, but passes on a rate against the euro as published. So only those are asked for.
 */

const DAY_TIMEOUT_MS = 4000;
const RANGE_TIMEOUT_MS = 12_000;
const CACHE_MS = 10 * 60_000;
const CACHE_ROWS = 20_000;
/** A Worker has six connections, and a request's time runs while it waits for one. */
const CONNECTIONS = 6;
/** A range of over five years may name only so many currencies. */
const LONG_RANGE = { days: 5 * 365, currencies: 5 };

/** A provider's key, or the service's blend of all of them. */
export type Source = "ECB" | "BDI" | "blend";

const row = z.object({ date: z.iso.date(), base: z.literal("EUR"), quote: z.string(), rate: z.number().positive() });

/** The units of `quote` to one euro on a day. */
export type Row = z.infer<typeof row>;

export class ServiceError extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`The rate service answered ${status}.`);
    this.status = status;
  }
}

const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof ServiceError && statuses.includes(error.status);

export class RateService {
  readonly #url: string;
  /** Requests under way are not shared, since one dies with the conversation that made it. */
  readonly #cache = new Map<string, { rows: Row[]; expires: number }>();

  constructor(url: string) {
    this.#url = url;
  }

  /** Each currency's newest row of the 14 days up to `date`, or its latest. Other currencies' rows may come too. */
  async day(source: Source, currencies: string[], date?: string): Promise<Row[]> {
    try {
      return await this.#get("/v2/rates", source, { date }, DAY_TIMEOUT_MS);
    } catch (error) {
      if (!(error instanceof ServiceError) || error.status > 501 || error.status === 429) throw error;
    }
    // A server may have no more than the ECB's rates, one at a time.
    if (source !== "ECB") return [];
    const one = (currency: string): Promise<Row[]> =>
      this.#get(`/v2/rate/EUR/${currency}`, source, { date }, DAY_TIMEOUT_MS).catch((error) =>
        hasStatus(error, 404, 422) ? [] : Promise.reject(error),
      );
    return inBatches(currencies, one);
  }

  /** The rows of the days that have any. The first may be from before the range. */
  async range(source: Source, currencies: string[], from: string, to: string): Promise<Row[]> {
    const inHalves = async (): Promise<Row[]> => {
      const middle = Math.ceil(currencies.length / 2);
      const halves = [currencies.slice(0, middle), currencies.slice(middle)];
      return inBatches(halves, (half) => this.range(source, half, from, to));
    };
    if (currencies.length > LONG_RANGE.currencies && daysBetween(from, to) > LONG_RANGE.days) return inHalves();
    const query = { quotes: currencies.toSorted().join(), from, to };
    return this.#get("/v2/rates", source, query, RANGE_TIMEOUT_MS).catch((error) => {
      // One code that the service does not know fails the whole list.
      if (!hasStatus(error, 422)) throw error;
      return currencies.length > 1 ? inHalves() : [];
    });
  }

  async #get(path: string, source: Source, query: Record<string, string | undefined>, ms: number): Promise<Row[]> {
    const given = Object.entries({ providers: source === "blend" ? undefined : source, ...query });
    const search = given.flatMap(([name, value]) => (value ? `${name}=${value}` : [])).join("&");
    const url = this.#url + path + (search && `?${search}`);
    const cached = this.#cache.get(url);
    if (cached && cached.expires > Date.now()) return cached.rows;

    const response = await fetch(url, { signal: AbortSignal.timeout(ms) });
    const body = await response.text();
    if (!response.ok) throw new ServiceError(response.status);
    const rows = z.array(row).parse([JSON.parse(body)].flat());

    const held = [...this.#cache.values()].reduce((sum, entry) => sum + entry.rows.length + 1, 0);
    if (held + rows.length > CACHE_ROWS) this.#cache.clear();
    // An empty reply may be a passing fault of the service's.
    if (rows.length > 0 && rows.length <= CACHE_ROWS) this.#cache.set(url, { rows, expires: Date.now() + CACHE_MS });
    return rows;
  }
}

async function inBatches<Item>(items: Item[], get: (item: Item) => Promise<Row[]>): Promise<Row[]> {
  const found: Row[][] = [];
  for (let at = 0; at < items.length; at += CONNECTIONS)
    found.push(...(await Promise.all(items.slice(at, at + CONNECTIONS).map(get))));
  return found.flat();
}
