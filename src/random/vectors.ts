// Draws of several numbers each, returned end to end.

import { oneBlock, type Blocks } from "../engine/blocks.js";
import type { Launch } from "../engine/launch.js";
import { MemoryPlan, type Pointer } from "../engine/memory-plan.js";
import {
  dirichletRows,
  inverseWishartRows,
  multinomialRows,
  multivariateNormalRows,
} from "../generated/random.js";
import { readSymmetric, type Matrix, type Square } from "./matrix.js";
import { COUNT, FINITE, SHAPE, WEIGHT, checkVector, countResults, invalid } from "./parameters.js";
import type { Numbers, Parameter } from "./parameters.js";
import { TILE, gather, loadColumn, workspaceFor } from "./workspace.js";
import type { StreamKey, Workspace } from "./workspace.js";

type Reals = Pointer<Float64Array>;

/** What one call draws from. Each part is copied to the array of the same name in `Arrays`. */
interface Job {
  caller: string;
  count: number;
  /** Numbers in one draw. */
  width: number;
  /** A parameter that may differ from draw to draw. */
  column?: Parameter;
  vector?: Numbers;
  /** The kernel is given this matrix's Cholesky factor. */
  factor?: Square;
}

interface Arrays extends Record<"draws" | "column" | "vector" | "factor", Reals> {
  /** Room for one draw. */
  scratch: Pointer<Uint8Array>;
}

function loadFactor(caller: string, workspace: Workspace, target: Reals, matrix: Square): void {
  workspace.view(target).set(matrix.entries);
  const failed = workspace.exports.cholesky(target.offset, matrix.side);
  if (failed === 0) return;
  throw invalid(
    caller,
    `${matrix.name} must be positive definite, but its leading ${failed} × ${failed} block is not`,
  );
}

function run(
  stream: StreamKey,
  job: Job,
  launch: (rows: Blocks, arrays: Arrays) => Launch,
): Float64Array {
  const { caller, count, width, column = 0, vector = [], factor } = job;
  const plan = new MemoryPlan();
  const arrays = {
    draws: plan.f64(Math.ceil(TILE / width) * width),
    column: plan.f64(TILE),
    vector: plan.f64(vector.length),
    factor: plan.f64(factor?.entries.length ?? 0),
    scratch: plan.scratch(width * Float64Array.BYTES_PER_ELEMENT),
  };
  const workspace = workspaceFor(plan);
  workspace.view(arrays.vector).set(vector);
  if (factor) loadFactor(caller, workspace, arrays.factor, factor);
  workspace.exports.openStream(stream.seed, stream.step, 0);
  return gather(caller, { tile: workspace.view(arrays.draws), count, width }, (first, batch) => {
    loadColumn(workspace.view(arrays.column), column, first, batch);
    workspace.run(launch(oneBlock(batch), arrays));
  });
}

export function dirichlet(stream: StreamKey, shapes: Numbers, size?: number): Float64Array {
  const caller = "dirichlet";
  checkVector(caller, ["shapes", shapes, SHAPE]);
  const count = countResults(caller, [], size);
  const width = shapes.length;
  return run(stream, { caller, count, width, vector: shapes }, (rows, { vector, draws }) =>
    dirichletRows(rows, { shapes: vector, width, draws }),
  );
}

export function multinomial(
  stream: StreamKey,
  trials: Parameter,
  weights: Numbers,
  size?: number,
): Float64Array {
  const caller = "multinomial";
  const count = countResults(caller, [["trials", trials, COUNT]], size);
  checkVector(caller, ["weights", weights, WEIGHT]);
  if (!Array.prototype.some.call(weights, (weight: number) => weight > 0)) {
    throw invalid(caller, "weights must not all be 0");
  }
  const width = weights.length;
  const job = { caller, count, width, column: trials, vector: weights };
  return run(stream, job, (rows, { column, vector, draws }) =>
    multinomialRows(rows, { trials: column, weights: vector, width, draws }),
  );
}

export function multivariateNormal(
  stream: StreamKey,
  mean: Numbers,
  precision: Matrix,
  size?: number,
): Float64Array {
  const caller = "multivariateNormal";
  checkVector(caller, ["mean", mean, FINITE]);
  const square = readSymmetric(caller, "precision", precision);
  const { side } = square;
  if (mean.length !== side) {
    throw invalid(caller, `mean has ${mean.length} entries, but precision is ${side} × ${side}`);
  }
  const count = countResults(caller, [], size);
  const job = { caller, count, width: side, vector: mean, factor: square };
  return run(stream, job, (rows, { vector, factor, draws }) =>
    multivariateNormalRows(rows, { mean: vector, factor, side, draws }),
  );
}

export function inverseWishart(
  stream: StreamKey,
  degrees: Parameter,
  scale: Matrix,
  size?: number,
): Float64Array {
  const caller = "inverseWishart";
  const square = readSymmetric(caller, "scale", scale);
  const { side } = square;
  const enough = {
    expected: `a finite number above ${side - 1}, for a ${side} × ${side} scale`,
    least: (side - 1) * (1 + Number.EPSILON) + SHAPE.least,
    most: FINITE.most,
  };
  const count = countResults(caller, [["degrees", degrees, enough]], size);
  const job = { caller, count, width: side * side, column: degrees, factor: square };
  return run(stream, job, (rows, { column, factor, draws, scratch }) =>
    inverseWishartRows(rows, { degrees: column, factor, side, draws, scratch }),
  );
}
