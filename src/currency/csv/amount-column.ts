import { addsUp, balanceChanges } from "./arithmetic.ts";
import { isHeading, isPlainHeading, type Role } from "./headings.ts";
import { type Choice, chosen, FileProblem, question } from "./question.ts";
import { type Column, type Sheet, shareOf } from "./sheet.ts";

/** Finds where a file's amounts are: by the file's own arithmetic first, and then by its headings. */

/** A column of amounts, or a column of debits with its column of credits. */
export interface AmountSource extends Choice {
  column: Column;
  credits?: Column;
}

/** Comparing all triples of more columns than this would be slow. */
const MAX_COMPARED = 12;

const named =
  (...roles: Role[]) =>
  ({ heading }: Column): boolean =>
    roles.some((role) => isHeading(role, heading));

const isNamedMoney = named("amount", "gross", "net", "tax", "fee", "debit", "credit", "balance");

export function moneyColumns(sheet: Sheet): Column[] {
  return sheet.columns.filter((column) => {
    const share = shareOf(column, (cell) => sheet.money(cell) !== undefined);
    if (sheet.holdsDays(column)) return false;
    return named("amount", "balance")(column)
      ? share > 0
      : share > (isNamedMoney(column) ? 0 : 0.5) && !named("count")(column);
  });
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
  return isPair ? [{ label: `${debits.label} and ${credits.label}`, column: debits, credits }, ...single] : single;
}

/** The columns that hold what was paid, as far as the arithmetic shows it. */
function byArithmetic(sheet: Sheet, columns: Column[], balances: Column[]): Column[] {
  // A single pair of rows can fit by chance, so there only a column that is named so counts as a balance.
  const running = sheet.rows.length > 3 ? [...balances, ...columns] : balances;
  const moving = columns.filter((amount) =>
    running.some((balance) => balance !== amount && balanceChanges(sheet, balance, amount)),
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
  const [pair, all] = [
    sources.find(({ credits }) => credits),
    sources.flatMap(({ column, credits }) => (credits ? [] : column)),
  ];
  const balances = all.filter(named("balance"));
  const columns = all.filter(
    (column) => !balances.includes(column) && (!pair || ![pair.column, pair.credits].includes(column)),
  );
  const proven = pair ? [] : byArithmetic(sheet, columns.slice(0, MAX_COMPARED), balances);
  const plain = columns.filter(({ heading }) => isPlainHeading("amount", heading));
  const bare = plain.filter(({ heading }) => /^(amount|betrag)$/i.test(heading));
  // Beside a column that is named as money, whole numbers under another heading are no money.
  const hasNamed = columns.some(named("amount", "gross", "net", "debit"));
  const moneyLike = columns.filter(
    (column) => !hasNamed || isNamedMoney(column) || shareOf(column, (cell) => /[.,]\d\d\b|\p{Sc}/u.test(cell)) > 0.5,
  );
  const withoutCharges = moneyLike.filter((column) => !named("fee", "tax")(column));
  const guessed = withoutCharges.length > 1 ? withoutCharges : moneyLike;
  // Arithmetic among other columns says nothing against a plain "Amount" that has no part in it.
  const isAboutPlain =
    bare.length === 0 || proven.some((column) => bare.includes(column)) || !columns.some(named("net"));
  const found = [isAboutPlain ? proven : [], bare, plain, pair ? [] : guessed].find(({ length }) => length > 0) ?? [];
  return pair && found.length === 0
    ? [pair]
    : sources.filter(({ column, credits }) => !credits && found.includes(column));
}

export function amountSource(sheet: Sheet, replies: string[]): AmountSource {
  const sources = amountSources(sheet);
  const choice = chosen(sources, replies);
  const likely = choice ? [choice] : likelySources(sheet, sources);
  if (likely.length > 1) throw question(likely, "Which column holds the amount");
  // A column that is named so and holds nothing of the kind is still the one: its rows are then named as faulty.
  const column = sheet.columns.find(({ heading }) => isPlainHeading("amount", heading));
  const source = likely[0] ?? (column && { label: column.label, column });
  if (source && sheet.rows.length > 0) return source;
  throw new FileProblem(
    "I found no amounts in that file. Please send a table with the columns date, amount and currency.",
  );
}
