import { Buffer } from "node:buffer";
import { DEFAULT_ASSETS } from "@x402/evm";
import { z } from "zod";
import { parseJson } from "../../util/json.ts";

/** The assets and signed payments of x402, as sellers and buyers both read them. */

/** How long a payer has to be settled, which is also how long an unknown settlement can be tried again. */
export const VALIDITY_SECONDS = 600;

export const EVM_ADDRESS = /^0x[0-9a-fA-F]{40}$/;

export interface Asset {
  asset: string;
  name: string;
  version: string;
  decimals: number;
  symbol: string;
}

export const knownAsset = (network: string, address?: string): Asset | undefined =>
  DEFAULT_ASSETS[network]?.find(({ asset }) => address === undefined || asset.toLowerCase() === address.toLowerCase());

export function formatAmount(amount: string, { decimals, symbol }: Pick<Asset, "decimals" | "symbol">): string {
  const digits = amount.padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${`${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "") || 0} ${symbol}`;
}

const address = z.string().regex(EVM_ADDRESS);
const digits = z.coerce.string().regex(/^\d{1,78}$/);

/** Checked here, because a facilitator's flows differ in what they let through. Versions 1 and 2 agree on this much. */
const signed = z.object({
  payload: z.object({
    signature: z.string().regex(/^0x([0-9a-fA-F]{2}){1,4096}$/),
    authorization: z.object({
      from: address,
      to: address,
      value: digits,
      validAfter: digits,
      validBefore: digits,
      nonce: z.string().regex(/^0x[0-9a-fA-F]{64}$/),
    }),
  }),
});

export type SignedAuthorization = z.infer<typeof signed>["payload"];

/** What one of x402's headers holds, or nothing if it is missing or broken. */
export const decodeHeader = (header: string | null): unknown =>
  parseJson(Buffer.from(header ?? "", "base64").toString());

export const readAuthorization = (value: unknown): SignedAuthorization | undefined =>
  signed.safeParse(value).data?.payload;

export const paymentId = (network: string, { authorization: { from, nonce } }: SignedAuthorization): string =>
  `${network} ${from} ${nonce}`.toLowerCase();
