// Positive numbers in eight bits: value = the row's largest × (code / 255)⁴. The fourth power
// spans ten orders of magnitude, and is within 1% near the top, where it matters most.

/** Rows are given by their edges, so that dense and sparse matrices are treated alike. */
type Edges = (row: number) => number;

export function quantise(
  values: Float32Array,
  rows: number,
  edge: Edges,
): { codes: Uint8Array; scales: Float32Array } {
  const codes = new Uint8Array(values.length);
  const scales = new Float32Array(rows);
  for (let row = 0; row < rows; row++) {
    const own = values.subarray(edge(row), edge(row + 1));
    const largest = (scales[row] = own.reduce((a, b) => Math.max(a, b), 0));
    codes.set(
      own.map((value) => Math.round(255 * Math.sqrt(Math.sqrt(value / largest)))),
      edge(row),
    );
  }
  return { codes, scales };
}

export function dequantise(codes: Uint8Array, scales: Float32Array, edge: Edges): Float32Array {
  const values = new Float32Array(codes.length);
  for (const [row, scale] of scales.entries()) {
    for (let cell = edge(row), end = edge(row + 1); cell < end; cell++) {
      const square = (codes[cell] / 255) * (codes[cell] / 255);
      values[cell] = scale * square * square;
    }
  }
  return values;
}
