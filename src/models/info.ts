import type { Engine } from "../engine/engine.js";
import { isObject } from "../options.js";
import type { ModelReader, ModelWriter } from "../storage/model-file.js";
import { damaged } from "../storage/safetensors.js";
import type { Trace } from "../inference/iterate.js";

/** Where a fit ran. It is not saved, so a loaded model has none of it. */
export interface RunInfo {
  device?: "pool" | "worker" | "inline";
  deviceReason?: string;
  workers?: number;
  /** The size of the largest WebAssembly memory that the fit used. */
  memoryBytes?: number;
}

/** What every model says about itself. */
export interface ModelInfo<Options = object> extends RunInfo {
  /** The name of the class. */
  model: string;
  /** The options that shaped the result, defaults included. */
  options: Options;
  shape: { rows: number; columns: number; nonZeros: number };
  /** By iteration: an optimiser's evidence lower bound, or a sampler's log likelihood. */
  objective: readonly number[];
  /** The held-out score at every fifth iteration, if the fit had validation data. */
  validation: readonly number[];
  iterations: number;
  /** True if the fit stopped because it had ceased to improve. */
  converged: boolean;
  stoppedBy: Trace["stoppedBy"];
}

/** @internal */
export function describeTrace(trace: Trace): Trace & Pick<ModelInfo, "iterations" | "converged"> {
  const converged = trace.stoppedBy !== "iterations";
  return { iterations: trace.objective.length, converged, ...trace };
}

/** @internal */
export function describeRun({ report }: Engine): RunInfo {
  const { device, reason, workers, memoryBytes } = report;
  return { device, deviceReason: reason, workers, memoryBytes };
}

/** @internal */
export function deepFreeze<Value>(value: Value): Value {
  if (isObject(value)) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

const NOT_IN_HEADER = [
  "model",
  "objective",
  "validation",
  "device",
  "deviceReason",
  "workers",
  "memoryBytes",
];

/** @internal */
export function writeInfo(writer: ModelWriter, info: ModelInfo): void {
  const entries = Object.entries(info).filter(([name]) => !NOT_IN_HEADER.includes(name));
  writer.json("info", Object.fromEntries(entries));
  writer.array("objective", Float64Array.from(info.objective));
  writer.array("validation", Float64Array.from(info.validation));
}

/** @internal */
export function readInfo<Info extends ModelInfo>(reader: ModelReader): Info {
  const saved = reader.json("info");
  const { options, shape } = saved;
  const sizes = isObject(shape) ? [shape.rows, shape.columns, shape.nonZeros] : [NaN];
  const isSize = (size: unknown): boolean => Number.isSafeInteger(size) && (size as number) > 0;
  if (!isObject(options) || !sizes.every(isSize)) throw damaged("its info is incomplete");
  const [objective, validation] = ["objective", "validation"].map((name) => [
    ...reader.array(name, "F64", [undefined]),
  ]);
  return { ...saved, model: reader.model, objective, validation } as unknown as Info;
}
