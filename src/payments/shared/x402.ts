import { Buffer } from "node:buffer";
import { DEFAULT_ASSETS } from "@x402/evm";
import { z } from "zod";
import { derivedUuid } from "../../protocol/ids.ts";
import { parseJson } from "../../util/json.ts";
import type { Offer } from "./options.ts";

/** The assets and signed payments of x402, as sellers and buyers both read them. */

/** An authorisation stays valid for this long, which also limits how long an unclear settlement can be retried. */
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

/** The payload's shape is checked here, because facilitators differ in what they let through. */
const eip3009 = z.object({
  signature: z.string().regex(/^0x([0-9a-fA-F]{2}){1,4096}$/),
  authorization: z.object({
    from: address,
    to: address,
    value: digits,
    validAfter: digits,
    validBefore: digits,
    nonce: z.string().regex(/^0x[0-9a-fA-F]{64}$/),
  }),
});

export type SignedAuthorization = z.infer<typeof eip3009>;

export const readAuthorization = (payload: unknown): SignedAuthorization | undefined => eip3009.safeParse(payload).data;

export const takesAuthorization = ({ scheme, network, extra }: Offer): boolean =>
  scheme === "exact" && network.startsWith("eip155:") && (extra?.assetTransferMethod ?? "eip3009") === "eip3009";

/** What one of x402's headers holds, or nothing if it is missing or broken. */
export const decodeHeader = (header: string | null): unknown =>
  parseJson(Buffer.from(header ?? "", "base64").toString());

/** An authorisation is known by its nonce, and any other payload by its hash. */
export function paymentId(network: string, payload: object): string {
  const { from, nonce } = readAuthorization(payload)?.authorization ?? {};
  return nonce ? `${network} ${from} ${nonce}`.toLowerCase() : `${network} ${derivedUuid(payload)}`;
}
