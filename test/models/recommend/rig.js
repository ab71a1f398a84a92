// Sets an algorithm up on a device, so that a test can write its state and run single steps.

import { inlineDevice } from "../../../src/engine/devices.js";
import { MemoryPlan } from "../../../src/engine/memory-plan.js";
import { compile } from "../../../src/engine/modules.js";
import * as kernels from "../../../src/generated/recommend.js";
import { planLayout } from "../../../src/models/recommend/chains/layout.js";
import { Pacer } from "../../../src/pacing.js";
import { sum, table } from "../../support/simulate.js";

/** A dense table of counts as the kernels take it. */
export function problemOf(counts, link, settings) {
  const offsetsOf = (rows) => {
    let cells = 0;
    return Int32Array.from([0, ...rows.map((row) => (cells += row.filter(Boolean).length))]);
  };
  const values = Float32Array.from(counts.flat().filter(Boolean));
  const columns = Int32Array.from(counts.flatMap((row) => [...row.keys()].filter((at) => row[at])));
  return {
    data: { offsets: offsetsOf(counts), columns, values: link === "poisson" ? values : undefined },
    itemOffsets: offsetsOf(
      table(counts[0].length, counts.length, (item, user) => counts[user][item]),
    ),
    total: link === "poisson" ? sum(values) : values.length,
    seed: 1,
    chain: 0,
    ...settings,
  };
}

export async function rig(problem, algorithm, module = kernels.module) {
  const plan = new MemoryPlan();
  const layout = planLayout(plan, problem);
  const method = algorithm(plan, layout, problem.priors);
  const device = inlineDevice(await compile(module), plan, new Pacer());
  const { stride } = layout;
  return {
    layout,
    method,
    device,
    async readRows(pointer) {
      const numbers = await device.read(pointer);
      return table(numbers.length / stride, problem.factors, (row, k) => numbers[row * stride + k]);
    },
    writeRows(pointer, rows) {
      return device.write(
        pointer,
        Float32Array.from(table(rows.length, stride, (row, k) => rows[row][k] ?? 0).flat()),
      );
    },
  };
}
