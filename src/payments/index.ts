export type { LedgerRow } from "./ledger.ts";
export type { PayingOptions, PaymentsOptions } from "./options.ts";
export { paidTool } from "./paid-tool.ts";
export { payingFetch } from "./paying-fetch.ts";
export { payments } from "./plugin.ts";
