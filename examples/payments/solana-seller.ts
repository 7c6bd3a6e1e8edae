import { payments } from "langgraph-a2a-worker/payments";

const DEVNET = "solana:EtWTRABZaYq6iMfeYKouRu166VU2xqa1";
const USDC = "4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU";

/** Takes the same amount on Solana too. `SOLANA_FEE_PAYER` is what the facilitator's `/supported` names. */
export const alsoOnSolana = payments<{ SOLANA_PAY_TO: string; SOLANA_FEE_PAYER: string }>({
  demand: (demand, env) => ({
    ...demand,
    accepts: demand.accepts.flatMap((offer) => [
      offer,
      { ...offer, network: DEVNET, asset: USDC, payTo: env.SOLANA_PAY_TO, extra: { feePayer: env.SOLANA_FEE_PAYER } },
    ]),
  }),
});
