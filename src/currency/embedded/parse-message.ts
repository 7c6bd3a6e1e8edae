import { markAmounts } from "./amounts.ts";
import { markCurrencies } from "./currencies.ts";
import { markDates } from "./dates.ts";
import { findMoneyAmounts, type MoneyAmount } from "./money-amounts.ts";
import { findRoles, type Roles } from "./roles.ts";
import { clean, type Token, tokenize } from "./tokens.ts";
import { findUnknownCurrency, findUnsupported } from "./unsupported.ts";

/** What one message says, with each part in its role. */
export interface ParsedMessage extends Roles {
  tokens: Token[];
  sums: MoneyAmount[];
  dates: Token[];
  /** A word that stands where a currency should. */
  unknownCurrency?: Token;
  /** Something that changes the request in a way that the grammar cannot follow. */
  unsupported?: Token;
}

export function parseMessage(message: string, today: string): ParsedMessage {
  const text = clean(message);
  const tokens = tokenize(text);
  markAmounts(tokens);
  markCurrencies(tokens);
  markDates(tokens, text, today);
  const sums = findMoneyAmounts(tokens);
  const roles = findRoles(tokens, sums);
  return {
    tokens,
    sums,
    ...roles,
    dates: tokens.filter(({ kind }) => kind === "date"),
    unknownCurrency: findUnknownCurrency(tokens, sums),
    unsupported: findUnsupported(tokens, sums, roles),
  };
}
