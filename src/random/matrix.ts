import { FINITE, checkVector, invalid, isList, type Numbers } from "./parameters.js";

/** A square matrix: an array of rows, or the rows end to end in one array. */
export type Matrix = Numbers | readonly Numbers[];

export interface Square {
  name: string;
  entries: Numbers;
  side: number;
}

/** Mirrored entries may differ by this share of their diagonal entries, as a computed inverse's do. */
const ASYMMETRY = 1e-6;

function flatten(caller: string, name: string, matrix: Matrix): Numbers {
  if (!Array.isArray(matrix) || !isList(matrix[0])) {
    checkVector(caller, [name, matrix as Numbers, FINITE]);
    return matrix as Numbers;
  }
  const side = matrix.length;
  for (const [index, row] of (matrix as Numbers[]).entries()) {
    checkVector(caller, [`${name}[${index}]`, row, FINITE]);
    if (row.length !== side) {
      throw invalid(
        caller,
        `${name} must be square, but it has ${side} rows and row ${index} has ${row.length} entries`,
      );
    }
  }
  return matrix.flatMap((row: Numbers) => Array.from(row));
}

/** Throws unless the matrix is finite, square and symmetric. */
export function readSymmetric(caller: string, name: string, matrix: Matrix): Square {
  const entries = flatten(caller, name, matrix);
  const side = Math.sqrt(entries.length);
  if (!Number.isInteger(side)) {
    throw invalid(caller, `${name} must be square, but it has ${entries.length} entries`);
  }
  const scaleOf = (index: number): number => Math.sqrt(Math.abs(entries[index * side + index]));
  for (let row = 1; row < side; row++) {
    for (let column = 0; column < row; column++) {
      const below = entries[row * side + column];
      const above = entries[column * side + row];
      if (Math.abs(below - above) <= ASYMMETRY * scaleOf(row) * scaleOf(column)) continue;
      throw invalid(
        caller,
        `${name} must be symmetric, but entry (${row}, ${column}) is ${below} and its mirror is ${above}`,
      );
    }
  }
  return { name, entries, side };
}
