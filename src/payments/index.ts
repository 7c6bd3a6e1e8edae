export type { LedgerRow } from "./ledger.ts";
export type { PayingFetchOptions, PaymentsOptions } from "./options.ts";
export { paidTool } from "./paid-tool.ts";
export { payingFetch } from "./paying-fetch.ts";
export { payments } from "./plugin.ts";
