import type { Part } from "../../index.ts";
import type { Conversion } from "../rates/money.ts";
import { RateError } from "../rates/rates.ts";

/** What a tool found, and how to say it. An answer is made of these and nothing else. */
export interface ToolResult {
  text: string;
  /** What the model reads in place of the text, if that quotes a file. */
  summary?: string;
  conversions?: Conversion[];
  /** The conversions of amounts that belong in a total, with the day or the period that they share. */
  addends?: { basis: string; to: string; result: string }[];
  /** Further fields of the answer's data. */
  data?: { periods?: object[]; totals?: object[] };
  file?: Part & { filename: string };
  /** Set when there is no figure: because of the request, of the rate service, or until a question is answered. */
  problem?: "request" | "outage" | "question";
  /** What a question about a file offers. */
  choices?: string[];
  /** The names of a converted file's columns and sheets, with which the user can correct its reading. */
  names?: string[];
}

export function failure(error: unknown): ToolResult {
  if (!(error instanceof RateError)) throw error;
  return { text: error.message, problem: error.outage ? "outage" : "request" };
}
