/** The promise's value, or nothing if the time comes first. */
export async function until<T>(time: number | undefined, promise: Promise<T>): Promise<T | undefined> {
  if (time === undefined) return promise;
  const late = Promise.withResolvers<undefined>();
  const timer = setTimeout(late.resolve, time - Date.now());
  return Promise.race([promise, late.promise]).finally(() => clearTimeout(timer));
}
