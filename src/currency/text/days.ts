/** Arithmetic on days, which are `YYYY-MM-DD` in UTC and so sort as text. */

const DAY_MS = 86_400_000;

export const today = (): string => new Date().toISOString().slice(0, 10);

/** `month` counts from 1. It and `day` may run over, so day 0 is the last of the month before. */
export const dayAt = (year: number, month: number, day: number): string =>
  new Date(Date.UTC(year, month - 1, day)).toISOString().slice(0, 10);

export const partsOf = (day: string): [year: number, month: number, day: number] =>
  day.split("-").map(Number) as [number, number, number];

/** The day, if the calendar has it. */
export function realDay(year: number, month: number, day: number): string | undefined {
  const found = dayAt(year, month, day);
  return partsOf(found).join() === [year, month, day].join() ? found : undefined;
}

export const addDays = (day: string, days: number): string =>
  new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

export function addMonths(day: string, months: number): string {
  const [year, month, date] = partsOf(day);
  const monthLength = partsOf(dayAt(year, month + months + 1, 0))[2];
  return dayAt(year, month + months, Math.min(date, monthLength));
}

export const daysBetween = (first: string, last: string): number => (Date.parse(last) - Date.parse(first)) / DAY_MS;
