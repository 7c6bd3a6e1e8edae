/** A stand-in for Frankfurter's `/v2/rate`, with its rounding, its carrying forward and its errors. The rates are made up. */

export const LATEST = "2026-12-18";

const DAYS = {
  "2020-03-02": { USD: 1.1, JPY: 120, GBP: 0.87, RUB: 74 },
  "2025-02-28": { USD: 1.04, JPY: 156, GBP: 0.82, CHF: 0.94 },
  "2025-03-03": { USD: 1.05, JPY: 158, GBP: 0.83, CHF: 0.95 },
  [LATEST]: { USD: 1.25, JPY: 175.5, GBP: 0.83673, CHF: 0.9186, IDR: 19932.94, CAD: 1.5, MXN: 21 },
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

export function frankfurter() {
  const handle = (request) => {
    const url = new URL(request.url);
    handle.requests.push(url.pathname + url.search);
    if (handle.busy) return refuse(503, "request timed out");
    const [, base, quote] = /^\/v2\/rate\/(\w+)\/(\w+)$/.exec(url.pathname) ?? [];
    if (!base) return refuse(404, "not found");
    const unknown = [...url.searchParams.keys()].find((name) => !PARAMETERS.includes(name));
    if (unknown) return refuse(422, `unknown parameter: ${unknown}`);
    const invalid = [base, quote].find((code) => !Intl.supportedValuesOf("currency").includes(code));
    if (invalid) return refuse(422, `invalid currency: ${invalid}`);
    const asked = url.searchParams.get("date") ?? LATEST;
    const date = Object.keys(DAYS).findLast(
      (day) => day <= asked && Date.parse(asked) - Date.parse(day) <= 14 * 86_400_000,
    );
    const rates = { ...DAYS[date], EUR: 1 };
    if (!date || !rates[base] || !rates[quote]) return refuse(404, "not found");
    return Response.json({
      date,
      base,
      quote,
      rate: base === "EUR" ? rates[quote] : round(rates[quote] / rates[base]),
    });
  };
  handle.requests = [];
  return handle;
}
