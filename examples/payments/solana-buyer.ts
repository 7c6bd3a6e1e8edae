import { createKeyPairSignerFromBytes, getBase58Encoder } from "@solana/kit";
import { ExactSvmScheme } from "@x402/svm/exact/client";
import type { PayingFetchOptions } from "langgraph-a2a-worker/payments";

/** A `signer` for `payingFetch`. `SOLANA_KEY` is the key pair's 64 bytes in base58. */
export async function solanaSigner(env: {
  SOLANA_KEY: string;
  SOLANA_RPC_URL: string;
}): Promise<PayingFetchOptions["signer"]> {
  const keys = await createKeyPairSignerFromBytes(getBase58Encoder().encode(env.SOLANA_KEY));
  const scheme = new ExactSvmScheme(keys, { rpcUrl: env.SOLANA_RPC_URL });
  return { address: keys.address, pay: async (offer) => (await scheme.createPaymentPayload(2, offer)).payload };
}
