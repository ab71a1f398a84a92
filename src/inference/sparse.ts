import type { Pattern } from "../data/sparse.js";
import type { Device } from "../engine/devices.js";
import type { MemoryPlan, Pointer } from "../engine/memory-plan.js";

/** Compressed sparse rows on a device. The field names match the kernels' parameters. */
export interface DeviceSparse {
  offsets: Pointer<Int32Array>;
  columns: Pointer<Int32Array>;
  values: Pointer<Float32Array> | undefined;
}

type Source = Pattern & { values?: Float32Array };

/** Plans room for a matrix, or for its transpose when given that one's number of rows. */
export function planSparse(
  plan: MemoryPlan,
  { offsets, columns, values }: Source,
  rows: number = offsets.length - 1,
): DeviceSparse {
  return {
    offsets: plan.i32(rows + 1),
    columns: plan.i32(columns.length),
    values: values && plan.f32(values.length),
  };
}

export async function writeSparse(
  device: Device,
  target: DeviceSparse,
  source: Source,
): Promise<void> {
  await device.write(target.offsets, source.offsets);
  await device.write(target.columns, source.columns);
  if (target.values && source.values) await device.write(target.values, source.values);
}
