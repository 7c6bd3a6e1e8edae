import type { ToolResult } from "../jobs/result.ts";
import { clean, fold } from "../text/clean.ts";
import { type Action, ask, proceed } from "./actions.ts";
import { byPlace } from "./choices.ts";
import { applyMessage, type DialogueState } from "./dialogue-state.ts";
import { meanings } from "./grammar/currencies.ts";
import { type ParsedMessage, parseMessage } from "./grammar/parse-message.ts";
import { isCurrency, isDate, oneOf, type Token } from "./grammar/tokens.ts";
import { isArticle, isNegation, isTo } from "./grammar/words.ts";

/** Reads the words about a file, and the replies to its tool's questions. */

/** Rows by their numbers, or by a state in which a payment has not gone through. */
const ROWS = String.raw`(?:the )?(?:((?:row|line)s? \d+(?:(?:(?:,? and|,| to| through)(?: row| line)? | ?- ?)\d+)*)|(pending|reverted|declined|cancell?ed|failed|rejected) (?:rows?|ones?|payments?))`;

/** What users say for the tool's choices. */
const CHOICES: [RegExp, string][] = [
  [/\bday (comes |is )?first\b|\bdd\W?mm(\W?y+)?|\bdmy\b/gi, "day first"],
  [/\bmonth (comes |is )?first\b|(?<!y\W?)\bmm\W?dd(\W?y+)?|\bmdy\b/gi, "month first"],
  [/\bdecimal (point|comma)\b/gi, "decimal $1"],
  [
    /\b(?:use|take|using|convert(?= the [^,.]* column)) (?:the )?"?((?:(?!the |using )[^"]){1,40}?)"? (?:column|sheet|tab)\b/gi,
    "$1",
  ],
  [/\b(?:the )?(net|gross) amounts?\b/gi, "$1"],
  [/\b(?:use|take) (?:the )?(?:column|sheet|tab) "?(?!\d)([^".,;]{1,40}?)"?(?: instead| please)*(?=[.,;!]|$)/gi, "$1"],
  [/\b(?:use|take) (column \d+)\b/gi, "$1"],
  [/\b(?:credits (?:are|as|should be) positive|debits (?:are|as|should be) negative)\b/gi, "credits are positive"],
  [/\b(?:credits (?:are|as|should be) negative|debits (?:are|as|should be) positive)\b/gi, "credits are negative"],
  [
    new RegExp(
      `\\b(?:exclud(?:e|ing)|except|leave out|skip|ignore|drop|remove|without|(?:do not|don'?t) (?:count|include)) ${ROWS}`,
      "gi",
    ),
    "exclude $1$2",
  ],
  [new RegExp(`\\b(?:leave ${ROWS} out|${ROWS} (?:is|are) (?:a |the )?(?:sub)?totals?)\\b`, "gi"), "exclude $1$2$3$4"],
  [new RegExp(`(?<!(?:not|n'?t) )\\b(?:include|count|keep|add) ${ROWS}`, "gi"), "include $1$2"],
  [new RegExp(`\\b${ROWS} (?:is|are) (?:not (?:a |the )?|no )totals?\\b`, "gi"), "include $1$2"],
];
const OWN_DAYS = /\b(own|each|every|respective|transaction|expense|booking)\b[\w' ]{0,20}\b(day|date)('?s)?\b/gi;
const NAMES_FILE =
  /\b(file|csv|rows?|column|sheet|workbook|spreadsheet|statement|attachment|(these|those|my|the) (expenses|transactions|payments))\b/i;
const CANCELS = /never ?mind|cancel|forget/i;

/** Words that ask for a part of the file. Unless they are in one of the choices, the whole file's total would be wrong. */
const PICKS_ROWS =
  /\b(only(?! (need|want))|without|except|exclud\w+|ignor\w+|skip\w*|omit|remove|leave out|apart from|(not|don'?t) (count|include)|(row|line)s? \d+|(first|last)( \w+)? rows?)\b/i;

/** Each choice is taken out of the message once it is read, so that no words are read twice. */
function readChoices(message: string): { said: string[]; rest: string } {
  const said: string[] = [];
  let rest = clean(message);
  for (const [words, choice] of CHOICES) {
    said.push(...(rest.match(words) ?? []).map((found) => found.replace(words, choice)));
    rest = rest.replace(words, " ");
  }
  return { said, rest };
}

function choicesIn(message: string): string[] {
  const { said } = readChoices(message);
  const aboutRows = said
    .filter((choice) => /^(in|ex)clude /.test(choice))
    .map((choice) =>
      choice
        .replace(/ line/gi, " row")
        .replace(/(?<=\d)( to| through| ?-)( row)? ?/gi, "-")
        .replace(/(?<=\d)(,? and|,)( row)? /gi, ", ")
        .replace(/(?<=\D)$/, " rows"),
    );
  // A negation is understood only where it is about rows.
  return /\bnot\b|n't\b/i.test(message)
    ? aboutRows
    : [...said.filter((choice) => !/^(in|ex)clude /.test(choice)), ...aboutRows];
}

export const namesFile = (message: string): boolean => NAMES_FILE.test(message);

/** The move for a message that only names a column or a sheet of the file that was just converted. */
export function correction(
  before: DialogueState,
  { names = [] }: ToolResult,
  message: string,
  today: string,
): Action | undefined {
  const bare = fold(message).replace(
    /^\W*((no|sorry|please|rather|use|take|the|i meant)\b\W*)*|(\W*\b(instead|please|column))*[\s.!?"]*$/g,
    "",
  );
  const name = names.find((name) => fold(name) === bare);
  const isOnlyCurrency = parseMessage(bare, { today }).tokens.every(({ kind }) => kind === "currency");
  return name && before.fileChoices && !isOnlyCurrency
    ? proceed({ ...before, fileChoices: [...before.fileChoices, name] }, today)
    : undefined;
}

/** Whether a message with no file of its own is about the last one. */
export const isAboutFile = (before: DialogueState, message: string): boolean =>
  NAMES_FILE.test(message) ||
  (!!before.fileChoices &&
    (choicesIn(message).length > 0 ||
      (PICKS_ROWS.test(message) && !/\d/.test(message)) ||
      !!message.match(OWN_DAYS) ||
      /^(they|these|the amounts) are\b/i.test(message)));

/** "At the rate of 3 March" is about the rate. "My March expenses" and "I need it today" are not. */
function isAboutRate({ tokens, targets }: ParsedMessage, date: Token): boolean {
  const at = tokens.indexOf(date);
  const lead = tokens.slice(0, at).findLast((token) => !isArticle(token));
  const nearRate = tokens
    .slice(Math.max(at - 3, 0), at + 3)
    .some(({ kind, text }) => kind === "measure" || /^rates?$/.test(text));
  return (
    nearRate ||
    oneOf("at using")(lead) ||
    (date.text !== "today" && targets.some(({ start }) => start < date.start) && !oneOf("for from")(lead))
  );
}

/** `before` is the request so far, which for a new file holds at most the target. */
export function aboutFile(before: DialogueState, message: string, today: string): Action {
  const words = readChoices(message).rest.replace(OWN_DAYS, " ");
  const reading = parseMessage(words.replace(/\b(latest|current)( exchange)?(?= rate)|\btoday's/gi, "today"), {
    today,
  });
  const { tokens, targets, loose, sums, unaccounted } = reading;
  const dates = tokens.filter((token) => isDate(token) && isAboutRate(reading, token));
  const saysSource = /\b(they|these|amounts) are\b/i.test(message) && !reading.source;
  const [source, ...others] = saysSource ? [...loose, ...targets] : [reading.source];
  const kept = { ...before, fileChoices: [...(before.fileChoices ?? []), ...choicesIn(message)] };
  if (message.match(OWN_DAYS)) Object.assign(kept, { date: undefined, measures: undefined });
  const frame = applyMessage(
    kept,
    {
      ...reading,
      tokens: tokens.filter((token) => !oneOf("latest current currently now")(token)),
      sums: [],
      dates,
      source,
      ...(saysSource && { loose: [], targets: others.flatMap((other) => other ?? []) }),
    },
    true,
  );

  // "The USD rows" and "the March rows" are a part too.
  const picks =
    PICKS_ROWS.exec(words.replace(/^(which|why)\b.*/i, ""))?.[0] ??
    tokens.find((token, at) => (isCurrency(token) || isDate(token)) && tokens[at + 1]?.text === "rows")?.raw;
  if (picks)
    return ask(
      { ...kept, to: before.to.length > 0 ? before.to : frame.to },
      `Which rows do you mean by "${picks}"? Name them as in "exclude rows 3, 7-9", or say "all rows".`,
    );

  // A number before the target counts the rows. After it, it is a condition.
  const follows = (token: Token | undefined): boolean => !!token && targets.some(({ start }) => start < token.start);
  const leftover =
    [...sums.map(({ amount }) => amount), unaccounted.money, tokens.find(isNegation)].find(follows) ??
    (isTo(tokens[tokens.indexOf(unaccounted.stranger as Token) - 1]) ? unaccounted.stranger : undefined);
  if (!leftover) return proceed(frame, today);
  return ask(
    { ...kept, to: [] },
    `I am not sure how "${leftover.raw}" is meant here. To which currency shall I convert the whole file?`,
  );
}

/** The move after a question of the tool's, unless the message is no reply to it. */
export function replyToTool(
  before: DialogueState,
  { choices }: ToolResult,
  message: string,
  today: string,
): Action | undefined {
  const reading = parseMessage(message, { today });
  const isRequest =
    reading.sums.some(({ currency }) => currency) ||
    (reading.source && reading.targets.length > 0 && !!choices?.length);
  const exact = choices?.filter((choice) => fold(choice) === fold(message).trim()) ?? [];
  if (!choices || !before.fileChoices || (!exact[0] && (CANCELS.test(message) || isRequest))) return undefined;
  // With nothing to choose from, it asked for the file's currency.
  if (choices.length === 0) {
    if (choicesIn(message).length > 0) return aboutFile(before, message, today);
    const currency = reading.source ?? reading.loose[0] ?? reading.targets[0];
    return proceed(
      { ...before, from: currency && { said: currency.raw, values: meanings(reading.tokens, currency, []) } },
      today,
    );
  }
  const stems = (text: string): string[] =>
    (fold(text).match(/[\p{L}\d]+/gu) ?? []).map((word) => word.replace(/s$/, ""));
  const isOwn = (choice: string, stem: string): boolean =>
    choices.every((other) => other === choice || !stems(other).includes(stem));
  const reworded = message
    .replace(/\b(leave .*out|skip|ignore|drop|remove|(do not|don'?t) (count|include))\b/i, "exclude")
    .replace(/\b(count|keep)\b/i, "$& include");
  const [said, { tokens }] = [stems(reworded), parseMessage(reworded, { today })];
  const named = choices.filter((choice) => stems(choice).some((stem) => isOwn(choice, stem) && said.includes(stem)));
  const isPlain = named.length === 1 && !tokens.some((token) => isNegation(token) || oneOf("second last after")(token));
  const picked = [exact, choicesIn(message), byPlace(choices, fold(message).trim()), isPlain ? named : []].find(
    ({ length }) => length > 0,
  );
  return proceed({ ...before, fileChoices: [...before.fileChoices, ...(picked ?? [])] }, today);
}
