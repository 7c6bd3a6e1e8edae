/** Exponential backoff with jitter, as Cloudflare advises. */
export const backOff = (attempt: number): Promise<void> => scheduler.wait(50 * 2 ** attempt * (0.5 + Math.random()));
