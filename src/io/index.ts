export { CountfoldError } from "../errors.js";
export { readCounts, type CountsReport, type ReadCountsOptions } from "./counts.js";
export { readNames, type ReadNamesOptions } from "./names.js";
export type { ReadOptions } from "./options.js";
export type { ReadReport } from "./report.js";
export type { Source } from "./source.js";
