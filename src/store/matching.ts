/** How a search of the store picks and ranks its items. */

const OPERATORS: Record<string, (value: unknown, operand: unknown) => boolean> = {
  $eq: (value, operand) => value === operand,
  $ne: (value, operand) => value !== operand,
  $gt: (value, operand) => Number(value) > Number(operand),
  $gte: (value, operand) => Number(value) >= Number(operand),
  $lt: (value, operand) => Number(value) < Number(operand),
  $lte: (value, operand) => Number(value) <= Number(operand),
  $in: (value, operand) => Array.isArray(operand) && operand.includes(value),
  $nin: (value, operand) => !Array.isArray(operand) || !operand.includes(value),
};

export function matchesFilter(item: Record<string, unknown>, filter: Record<string, unknown>): boolean {
  return Object.entries(filter).every(([field, wanted]) => {
    const conditions =
      typeof wanted === "object" && wanted !== null ? Object.entries(wanted) : [["$eq", wanted] as const];
    return conditions.every(
      ([name, operand]) => Object.hasOwn(OPERATORS, name) && OPERATORS[name]?.(item[field], operand),
    );
  });
}

/** The best cosine similarity of a query to any of an item's vectors, which lie end to end. */
export function similarity(query: number[], vectors: Float32Array): number | undefined {
  // Vectors of another length come from another embedding model, and cannot be compared.
  if (vectors.length % query.length !== 0) return undefined;
  let best = -1;
  for (let start = 0; start < vectors.length; start += query.length) {
    let [product, querySquares, itemSquares] = [0, 0, 0];
    query.forEach((x, index) => {
      const y = vectors[start + index] ?? 0;
      product += x * y;
      querySquares += x * x;
      itemSquares += y * y;
    });
    best = Math.max(best, product / Math.sqrt(querySquares * itemSquares) || 0);
  }
  return best;
}
