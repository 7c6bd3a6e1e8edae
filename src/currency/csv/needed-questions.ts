import { Exact } from "../rates/money.ts";
import { fold, quoted } from "../text/clean.ts";
import { addDays } from "../text/days.ts";
import { amountSources } from "./amount-column.ts";
import { type Given, type Ledger, readLedger } from "./entries.ts";
import { ROW_CHOICE } from "./left-out.ts";
import { chosen, FileProblem, question } from "./question.ts";
import { remembering, type Sheet } from "./sheet.ts";

/** Asks about a file only where the answer would change its total. */

/** Past this many trial readings, a question is simply asked. */
const MAX_TRIALS = 24;

/** The choices that name no column, sheet or row. */
const STANDING_CHOICE =
  /^((day|month|year) first|decimals?( point| comma)?|thousands|credits are \w+|keep the signs|row \d+ is a \w+)$/;

/** A weekend has the rates of its Friday. */
const rateDay = (day: string): string => addDays(day, -([2, 0, 0, 0, 0, 0, 1][new Date(day).getUTCDay()] ?? 0));

/** Is equal for two readings that give the same totals at any rates. */
function fingerprint({ entries }: Ledger, targets: string[]): string {
  const [sums, dayOf] = [new Map<string, InstanceType<typeof Exact>>(), remembering(rateDay)];
  for (const entry of entries) {
    if (!("amount" in entry) || !Number(entry.amount)) continue;
    const key =
      entry.date && targets.some((to) => to !== entry.from) ? `${entry.from} ${dayOf(entry.date)}` : entry.from;
    sums.set(key, (sums.get(key) ?? new Exact(0)).plus(entry.amount));
  }
  return [...sums].map(String).sort().join();
}

/** Reads a sheet, and answers each question itself if all its choices lead to the same. `otherChoices` are those that are known to be valid. */
export function settledLedger(sheet: Sheet, given: Given, targets: string[], otherChoices: string[]): Ledger {
  requireKnownChoice(sheet, given.choices?.at(-1), otherChoices);
  let trials = 0;
  const withChoice = (before: Given, choice: string): Given => ({
    ...before,
    choices: [...(before.choices ?? []), choice],
  });
  const attempt = (request: Given): Ledger | FileProblem => {
    try {
      return readLedger(sheet, request);
    } catch (error) {
      if (error instanceof FileProblem) return error;
      throw error;
    }
  };
  /** What a reading comes to, with all that its further questions may lead to. */
  const outcomeOf = (request: Given): string => outcomeOfJson(JSON.stringify(request));
  const outcomeOfJson = remembering((json: string): string => {
    if (++trials > MAX_TRIALS) return String(trials);
    const request: Given = JSON.parse(json);
    const result = attempt(request);
    if (!(result instanceof FileProblem)) return fingerprint(result, targets);
    const outcomes = new Set(result.choices?.map((choice) => outcomeOf(withChoice(request, choice))));
    return outcomes.size === 1 ? [...outcomes].join() : `${result.message} ${[...outcomes]}`;
  });
  for (let request = given; ; ) {
    const result = attempt(request);
    if (!(result instanceof FileProblem)) return result;
    const [first, ...others] = (result.choices ?? []).map((choice) => withChoice(request, choice));
    const outcome = first && outcomeOf(first);
    if (!first || others.some((other) => outcomeOf(other) !== outcome)) throw result;
    request = first;
  }
}

/** A correction that names nothing in the file must not be passed over in silence. */
function requireKnownChoice(sheet: Sheet, choice: string | undefined, otherChoices: string[]): void {
  const [text, sources] = [fold(choice ?? "").trim(), amountSources(sheet)];
  const known = [...sheet.columns, ...sources, ...otherChoices.map((label) => ({ label }))];
  if (!text || STANDING_CHOICE.test(text) || ROW_CHOICE.test(text) || chosen(known, [text])) return;
  throw question(sources, "Which column holds the amount", `I found no column ${quoted(choice ?? "")}. `);
}
