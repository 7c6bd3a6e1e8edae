/** A stand-in for Frankfurter's v2, with its rounding, its carrying forward, its limits and its errors. The rates are made up. */

export const LATEST = "2026-12-18";
const DAY_MS = 86_400_000;

const FIXED = {
  "2020-03-02": { USD: 1.1, JPY: 120, GBP: 0.87, RUB: 74 },
  "2025-02-28": { USD: 1.04, JPY: 156, GBP: 0.82, CHF: 0.94 },
  "2025-03-03": { USD: 1.05, JPY: 158, GBP: 0.83, CHF: 0.95 },
  [LATEST]: { USD: 1.25, JPY: 175.5, GBP: 0.83673, CHF: 0.9186, IDR: 19932.94, CAD: 1.5, MXN: 21 },
};
const OTHERS = "AUD BRL CNY CZK DKK HKD HUF ILS INR ISK KRW MYR NOK NZD PHP PLN RON SEK SGD THB TRY ZAR".split(" ");
const LEVELS = { ...Object.fromEntries(OTHERS.map((code, index) => [code, index + 2])), ...FIXED[LATEST] };

/** The ECB's euro rates of a day: every weekday since 2021 has some, which swing by up to a tenth. */
export function ecbRates(day) {
  const number = Date.parse(day) / DAY_MS;
  if (day !== "2020-03-02" && (day < "2021" || day > LATEST || [0, 6].includes(new Date(day).getUTCDay()))) return {};
  const swing = (index) => (day === LATEST ? 1 : 1 + Math.sin(number / (23 + index)) / 10);
  const rates = Object.entries(LEVELS).map(([code, level], index) => [code, Number((level * swing(index)).toFixed(5))]);
  return { ...Object.fromEntries(rates), ...FIXED[day] };
}

const beyondEcb = (day, perDollar) => {
  const rates = ecbRates(day);
  const more = Object.entries(perDollar).map(([code, rate]) => [code, Number((rate * rates.USD).toFixed(5))]);
  return rates.USD ? { ...rates, ...Object.fromEntries(more) } : {};
};
const BDI = { AED: 3.2, ARS: 1000, EGP: 50, JMD: 160, LKR: 300, PEN: 4, SAR: 3.75, XOF: 560 };
const PROVIDERS = {
  ECB: ecbRates,
  BDI: (day) => beyondEcb(day, BDI),
  // A blend differs from the ECB even where that has a rate.
  blend: (day) =>
    Object.fromEntries(
      Object.entries(beyondEcb(day, { ...BDI, RUB: 80 })).map(([code, rate]) => [code, round(rate * 1.001)]),
    ),
};

const PARAMETERS = ["base", "quotes", "providers", "date", "from", "to", "group", "expand"];
const refuse = (status, message) => Response.json({ status, message }, { status });

function round(rate) {
  const places = [
    [5000, 0],
    [80, 2],
    [20, 3],
    [1, 4],
    [0.0001, 5],
    [0, 6],
  ].find(([above]) => rate > above)[1];
  return Number(rate.toFixed(places));
}

export function daysFrom(first, last) {
  const length = (Date.parse(last) - Date.parse(first)) / DAY_MS + 1;
  return Array.from({ length }, (_, index) => new Date(Date.parse(first) + index * DAY_MS).toISOString().slice(0, 10));
}

function rowsOf({ base = "EUR", quotes, providers = "blend", date = LATEST, from = date, to = date }) {
  const on = (day) => {
    const published = PROVIDERS[providers]?.(day) ?? {};
    const rates = Object.keys(published).length > 0 ? { ...published, EUR: 1 } : {};
    const wanted = Object.keys(rates).filter((quote) => rates[base] && (!quotes || quotes.split(",").includes(quote)));
    return wanted.map((quote) => ({
      date: day,
      base,
      quote,
      rate: base === "EUR" ? rates[quote] : round(rates[quote] / rates[base]),
    }));
  };
  // The first day gets each currency's newest row of the 14 days up to it.
  const lookBack = daysFrom(new Date(Date.parse(from) - 14 * DAY_MS).toISOString(), from).flatMap(on);
  return [...new Map(lookBack.map((row) => [row.quote, row])).values(), ...daysFrom(from, to).slice(1).flatMap(on)];
}

/** With `pairsOnly`, it is a server that has `/v2/rate` and no more. */
export function frankfurter({ pairsOnly = false } = {}) {
  const handle = (request) => {
    const url = new URL(request.url);
    handle.requests.push(url.pathname + url.search);
    if (handle.busy) return refuse(503, "request timed out");
    const [, base, quotes] = /^\/v2\/rate\/(\w+)\/(\w+)$/.exec(url.pathname) ?? [];
    if (!base && (pairsOnly || url.pathname !== "/v2/rates")) return refuse(404, "not found");
    const query = { ...Object.fromEntries(url.searchParams), ...(base && { base, quotes }) };
    const unknown = Object.keys(query).find((name) => !PARAMETERS.includes(name));
    if (unknown) return refuse(422, `unknown parameter: ${unknown}`);
    const codes = query.quotes?.split(",") ?? [];
    const invalid = codes.find((code) => !Intl.supportedValuesOf("currency").includes(code) || code === "FRF");
    if (invalid) return refuse(422, `invalid currency: ${invalid}`);
    if (query.date && query.from) return refuse(422, "conflicting parameters");
    const isLong = Date.parse(query.to) - Date.parse(query.from) > 5 * 366 * DAY_MS;
    if (isLong && query.providers && !(codes.length > 0 && codes.length <= 5))
      return refuse(422, "date range too long");
    const rows = rowsOf(query);
    return !base ? Response.json(rows) : rows[0] ? Response.json(rows[0]) : refuse(404, "not found");
  };
  handle.requests = [];
  return handle;
}
