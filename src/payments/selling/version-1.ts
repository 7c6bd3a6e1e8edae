import { EVM_NETWORK_CHAIN_ID_MAP } from "@x402/evm/v1";
import type { Demand, Offer } from "../shared/options.ts";
import { takesAuthorization } from "../shared/x402.ts";

/** x402 version 1, whose offers have other fields and whose networks have names. */

const NAMES = new Map(Object.entries(EVM_NETWORK_CHAIN_ID_MAP).map(([name, id]) => [`eip155:${id}`, name]));

export const networkName = (network: string): string | undefined => NAMES.get(network);

export function withVersion1Fields({ resource: { url, description = "", mimeType = "" }, accepts }: Demand): Offer[] {
  return accepts.map((offer) => ({ ...offer, maxAmountRequired: offer.amount, resource: url, description, mimeType }));
}

/**
 * Builds the body of a 402 for version 1 clients. They throw on any offer that they cannot read, so such offers are
 * left out.
 */
export function version1Body(demand: Demand): object {
  const accepts = withVersion1Fields(demand).flatMap((offer) => {
    const network = takesAuthorization(offer) && networkName(offer.network);
    return network ? { ...offer, network } : [];
  });
  return { x402Version: 1, accepts };
}
