import { addDays, daysBetween, today } from "../text/days.ts";
import { ECB_CURRENCIES, isCurrent, labelOf, nameOf } from "../text/lexicon.ts";
import { BUNDLED_DATE, BUNDLED_RATES } from "./bundled.ts";
import { RateService, type Row, ServiceError, type Source } from "./service.ts";
import { type Pair, type Quote, RateTable, STALE_DAYS } from "./table.ts";

const SERIES_START = "1999-01-04";
/** Both currencies of a pair come from the first source that has both, so that an answer can name one. */
const SOURCES: Source[] = ["ECB", "BDI", "blend"];

/** Why there is no rate, in words for the user. */
export class RateError extends Error {
  /** It tells a request that may work later from one that must change. */
  readonly outage: boolean;

  constructor(message: string, outage = false) {
    super(message);
    this.outage = outage;
  }
}

/** A pair on a day, or at its latest rate. */
export interface Wanted extends Pair {
  date?: string;
}

const currenciesOf = (pairs: Pair[]): string[] =>
  [...new Set(pairs.flatMap(({ from, to }) => [from, to]))].filter((code) => code !== "EUR");

export class Rates {
  readonly #service: RateService;

  constructor(url: string) {
    this.#service = new RateService(url);
  }

  /** A quote or a problem for each, in a few requests however many there are. */
  async quotes(asked: Wanted[]): Promise<(Quote | RateError)[]> {
    const now = today();
    const wanted = asked.map(({ from, to, date }) => ({ from, to, date: date === now ? undefined : date }));
    const found = new Map<Wanted, Quote | RateError | undefined>(
      wanted.map((one) => [one, outOfRange(one.date) ?? identity(one)]),
    );
    const pending = (): Wanted[] => wanted.filter((one) => !found.get(one));
    for (const source of SOURCES) {
      for (const group of Map.groupBy(pending(), ({ date }) => !date).values()) {
        const table = await this.#tableFor(source, group).catch(outage);
        for (const one of group)
          found.set(one, table instanceof RateTable ? table.upTo(one, one.date) : bundled(one, table));
      }
    }
    // A missing latest rate of a currency that the ECB does quote is the service's fault.
    const isOwed = (one: Wanted): boolean => !one.date && !unquotedOf(one);
    return wanted.map(
      (one) => found.get(one) ?? (isOwed(one) ? bundled(one, DOWN) : noRate(one, one.date && ` on ${one.date}`)),
    );
  }

  /** A pair's daily quotes in a period, from the first source that covers it or else the one that has most. */
  async series(pair: Pair, start: string, end: string): Promise<[Quote, ...Quote[]]> {
    const problem = outOfRange(start > today() ? start : end < SERIES_START ? end : undefined);
    if (problem) throw problem;
    if (pair.from === pair.to) throw new RateError(`The rate of ${pair.from} to itself is always 1.`);
    const [first, last] = [start < SERIES_START ? SERIES_START : start, end > today() ? today() : end];
    let best: Quote[] = [];
    for (const source of SOURCES) {
      const rows = await this.#service.range(source, currenciesOf([pair]), first, last).catch((error) => {
        throw new RateError(
          `${outage(error)}, and the bundled rates are of one day, so I cannot look up a period.`,
          true,
        );
      });
      const quotes = new RateTable(source, rows).series(pair).filter(({ date }) => date >= first && date <= last);
      if (quotes.length > best.length) best = quotes;
      const gaps = [daysBetween(first, best[0]?.date ?? ""), daysBetween(best.at(-1)?.date ?? "", last)];
      if (gaps.every((gap) => gap <= STALE_DAYS)) break;
    }
    const [oldest, ...later] = best;
    if (!oldest) throw noRate(pair, ` from ${start} to ${end}`);
    return [oldest, ...later];
  }

  /** `group` is all of latest rates, or all of past days. */
  async #tableFor(source: Source, group: Wanted[]): Promise<RateTable> {
    const [currencies, days] = [currenciesOf(group), [...new Set(group.flatMap(({ date }) => date ?? []))].sort()];
    const [first, last] = [days[0], days.at(-1)];
    if (first && last && first !== last)
      return new RateTable(source, await this.#service.range(source, currencies, addDays(first, -STALE_DAYS), last));

    const rows = await this.#service.day(source, currencies, first);
    // A pair's two newest rates can be of different days. The older day has both.
    const dayOf = (currency: string): string[] =>
      rows.filter(({ quote }) => quote === currency).map(({ date }) => date);
    const older = group.flatMap((pair) => [...new Set(currenciesOf([pair]).flatMap(dayOf))].sort().slice(0, -1));
    const more = await Promise.all([...new Set(older)].map((day) => this.#service.day(source, currencies, day)));
    return new RateTable(source, [rows, ...more].flat());
  }
}

const DOWN = "The rate service cannot be reached";

/** Logs a failure of the service, and gives the words for it. */
function outage(error: unknown): string {
  console.warn(JSON.stringify({ level: "warn", event: "rate service failed", cause: String(error) }));
  return error instanceof ServiceError && error.status === 404
    ? "The rate service does not serve ranges of days"
    : DOWN;
}

function outOfRange(date: string | undefined): RateError | undefined {
  if (date && date > today()) return new RateError(`${date} is in the future, and I cannot forecast a rate.`);
  if (date && date < SERIES_START)
    return new RateError(`There is no rate for ${date}: the euro's reference rates begin on ${SERIES_START}.`);
  return undefined;
}

const identity = ({ from, to, date = today() }: Wanted): Quote | undefined =>
  from === to ? { from: "1", to: "1", date, source: "none" } : undefined;

const unquotedOf = ({ from, to }: Pair): string | undefined =>
  [from, to].find((code) => !ECB_CURRENCIES.includes(code));

function noRate(pair: Pair, when = ""): RateError {
  const unknown = [pair.from, pair.to].find((code) => nameOf(code) === code && !isCurrent(code));
  if (unknown) return new RateError(`${unknown} is no currency that I know.`);
  const unquoted = [pair.from, pair.to]
    .filter((code) => !ECB_CURRENCIES.includes(code))
    .map(labelOf)
    .join(" to ");
  return new RateError(`I found no rate for ${unquoted || `${pair.from} to ${pair.to}`}${when}.`);
}

const BUNDLED = new RateTable(
  "bundled",
  Object.entries(BUNDLED_RATES).map(
    ([quote, rate]): Row => ({ date: BUNDLED_DATE, base: "EUR", quote, rate: Number(rate) }),
  ),
);

function bundled(wanted: Wanted, cause: string): Quote | RateError {
  if (wanted.date && wanted.date !== BUNDLED_DATE)
    return new RateError(
      `${cause}, so I cannot look up the rate of ${wanted.date}. The bundled rates are of ${BUNDLED_DATE} alone.`,
      true,
    );
  return BUNDLED.upTo(wanted) ?? new RateError(`${cause}, and the bundled rates have no ${unquotedOf(wanted)}.`, true);
}
