import { addsUp, balanceChanges } from "./arithmetic.ts";
import { currencyIn, isHeading, isPlainHeading, type Role } from "./headings.ts";
import { type Choice, chosen, FileProblem, question } from "./question.ts";
import { type Column, type Sheet, shareOf } from "./sheet.ts";

/** Finds where a file's amounts are: by the file's own arithmetic first, and then by its headings. */

/** A column of amounts, or a column of debits with its column of credits. */
export interface AmountSource extends Choice {
  column: Column;
  credits?: Column;
  /** The second column holds more amounts of the same kind, and no credits. */
  isSum?: boolean;
}

/** Comparing all triples of more columns than this would be slow. */
const MAX_COMPARED = 12;

const named =
  (...roles: Role[]) =>
  ({ heading }: Column): boolean =>
    roles.some((role) => isHeading(role, heading));

const isNamedMoney = named("amount", "gross", "net", "tax", "fee", "debit", "credit", "balance");

const hasCents = (column: Column): boolean => shareOf(column, (cell) => /[.,]\d\d\b|\p{Sc}/u.test(cell)) > 0.5;

export function moneyColumns(sheet: Sheet): Column[] {
  return sheet.columns.filter((column) => {
    const share = shareOf(column, (cell) => sheet.money(cell) !== undefined);
    if (sheet.holdsDays(column)) return false;
    if (named("amount", "balance")(column)) return share > 0;
    const isCount = named("rate", "quantity")(column) || (named("count")(column) && !hasCents(column));
    return share > (isNamedMoney(column) ? 0 : 0.5) && !isCount;
  });
}

const rowsCovered = (sheet: Sheet, { column, credits = column }: AmountSource): number =>
  sheet.rowsWithAmount(column).union(sheet.rowsWithAmount(credits)).size;

/** Two columns that take turns hold the amounts together, whatever their headings. */
function alternating(sheet: Sheet, money: Column[]): AmountSource[] {
  const columns = money.filter((column) => !named("balance", "fee", "tax")(column)).slice(0, MAX_COMPARED);
  const takeTurns = (a: Column, b: Column): boolean => {
    const [first, second] = [sheet.rowsWithAmount(a), sheet.rowsWithAmount(b)];
    // The last row may be a total, which has both.
    const both = [...first.intersection(second)];
    return Math.min(first.size, second.size) > both.length && both.every((row) => row === sheet.rows.at(-1));
  };
  return columns.flatMap((column) =>
    columns
      .filter((credits) => column.index < credits.index && takeTurns(column, credits))
      .flatMap((credits) => [
        { label: `${column.label} minus ${credits.label}`, column, credits },
        { label: `${column.label} plus ${credits.label}`, column, credits, isSum: true },
      ]),
  );
}

/** Every source that a user may choose. */
export function amountSources(sheet: Sheet): AmountSource[] {
  const money = moneyColumns(sheet);
  const sides = sheet.columns.filter((column) => column.fill === 0 || money.includes(column));
  const [[debits, ...moreDebits], [credits, ...moreCredits]] = [
    sides.filter(named("debit")),
    sides.filter(named("credit")),
  ];
  const isPair = debits && credits && moreDebits.length + moreCredits.length === 0 && debits.fill + credits.fill > 0;
  const single = money.map((column) => ({ label: column.label, alias: column.alias, column }));
  const pairs = isPair
    ? [{ label: `${debits.label} and ${credits.label}`, column: debits, credits }]
    : alternating(sheet, money);
  return [...pairs, ...single];
}

/** The columns that hold what was paid, as far as the arithmetic shows it. */
function byArithmetic(sheet: Sheet, columns: Column[], balances: Column[]): Column[] {
  // A single pair of rows can fit by chance, so there only a column that is named so counts as a balance.
  const running = sheet.rows.length > 3 ? [...balances, ...columns] : balances;
  const moving = columns.filter((amount) =>
    running.some((balance) => balance !== amount && balanceChanges(sheet, balance, { column: amount })),
  );

  const triples = columns.flatMap((sum) =>
    columns.flatMap((a) =>
      columns
        .filter((b) => a.index < b.index && ![a, b].includes(sum) && addsUp(sheet, a, b, sum))
        .map((b) => ({ sum, parts: [a, b] })),
    ),
  );
  const gross = triples.filter(({ parts }) => parts.some(named("tax"))).map(({ sum }) => sum);
  // Whether a fee or a tip belongs to the amount is the user's to say, also where the balance moves by the sum.
  const aboutFees = triples.filter(
    ({ sum, parts }) =>
      !parts.some(named("tax")) && (moving.length === 0 || (moving.includes(sum) && parts.some(named("fee")))),
  );
  const open = aboutFees.flatMap(({ sum, parts }) => [...parts.filter((part) => !named("fee")(part)), sum]);
  const found = moving.length > 0 ? [...moving, ...open] : gross.length > 0 ? gross : open;
  return columns.filter((column) => found.includes(column) && (isNamedMoney(column) || !found.some(isNamedMoney)));
}

function likelySources(sheet: Sheet, sources: AmountSource[]): AmountSource[] {
  const pairs = sources.filter(({ credits }) => credits);
  const pair = pairs.length === 1 ? pairs[0] : undefined;
  const all = sources.flatMap(({ column, credits }) => (credits ? [] : column));
  const balances = all.filter(named("balance"));
  const columns = all.filter(
    (column) => !balances.includes(column) && (!pair || ![pair.column, pair.credits].includes(column)),
  );
  const proven = pair ? [] : byArithmetic(sheet, columns.slice(0, MAX_COMPARED), balances);
  const bare = columns.filter(({ heading }) => /^(amount|betrag)$/i.test(heading));
  // Beside a bare "Amount", an "Amount (EUR)" is a conversion of it, but a "Total" may be what was paid.
  const plain = columns.filter(({ heading }) => isPlainHeading("amount", heading) && !(bare[0] && currencyIn(heading)));
  // Beside a column that is named as money, whole numbers under another heading are no money.
  const hasNamed = columns.some(named("amount", "gross", "net", "debit"));
  const moneyLike = columns.filter(
    (column) => !hasNamed || isNamedMoney(column) || (hasCents(column) && !named("count")(column)),
  );
  const withoutCharges = moneyLike.filter((column) => !named("fee", "tax")(column));
  const guessed = withoutCharges.length > 1 ? withoutCharges : moneyLike;
  // Arithmetic among other columns says nothing against a plain "Amount" that has no part in it.
  const isAboutPlain =
    bare.length === 0 || proven.some((column) => bare.includes(column)) || !columns.some(named("net"));
  const found = [isAboutPlain ? proven : [], plain, pair ? [] : guessed].find(({ length }) => length > 0) ?? [];
  const likely = sources.filter((source) =>
    source.credits
      ? source === pair || found.includes(source.column) || found.includes(source.credits)
      : found.includes(source.column),
  );
  // A column that leaves out rows which a pair covers is not the amount.
  const covered = Math.max(0, ...likely.map((source) => (source.credits ? rowsCovered(sheet, source) : 0)));
  return likely.filter((source) => covered === 0 || rowsCovered(sheet, source) >= covered);
}

export function amountSource(sheet: Sheet, replies: string[]): AmountSource {
  const sources = amountSources(sheet);
  const choice = chosen(sources, replies);
  const likely = choice ? [choice] : likelySources(sheet, sources);
  if (likely.length > 1) throw question(likely, "Which column holds the amount");
  const price = likely.find(({ column }) => !choice && named("price")(column) && !named("gross")(column))?.label;
  if (price && sheet.columns.filter(named("quantity")).some(({ sample }) => /[2-9]|1\d/.test(sample.join())))
    throw new FileProblem(
      `I do not multiply by a quantity. Add a column with each row's amount, or say "use the ${price} column".`,
    );
  // A column that is named so and holds nothing of the kind is still the one: its rows are then named as faulty.
  const column = sheet.columns.find(({ heading }) => isPlainHeading("amount", heading));
  const source = likely[0] ?? (column && { label: column.label, column });
  if (source && sheet.rows.length > 0) return source;
  throw new FileProblem(
    "I found no amounts in that file. Please send a table with the columns date, amount and currency.",
  );
}
