import { findAmounts } from "./amounts.ts";
import { findCurrencies } from "./currencies.ts";
import { findDates } from "./dates.ts";
import { findObstacle, findStranger } from "./obstacles.ts";
import { findRoles, type Roles } from "./roles.ts";
import { findSums, type Sum } from "./sums.ts";
import { clean, type Token, tokenize } from "./tokens.ts";

/** What one message says, with each part in its role. */
export interface Reading extends Roles {
  tokens: Token[];
  sums: Sum[];
  dates: Token[];
  /** A word that stands where a currency should. */
  stranger?: Token;
  /** Something that changes the request in a way that the grammar cannot follow. */
  obstacle?: Token;
}

export function read(message: string, today: string): Reading {
  const text = clean(message);
  const tokens = tokenize(text);
  findAmounts(tokens);
  findCurrencies(tokens);
  findDates(tokens, text, today);
  const sums = findSums(tokens);
  const roles = findRoles(tokens, sums);
  return {
    tokens,
    sums,
    ...roles,
    dates: tokens.filter(({ kind }) => kind === "date"),
    stranger: findStranger(tokens, sums),
    obstacle: findObstacle(tokens, sums, roles),
  };
}
