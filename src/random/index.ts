export { CountfoldError } from "../errors.js";
export type { Matrix } from "./matrix.js";
export type { Numbers, Parameter } from "./parameters.js";
export { Random } from "./random.js";
export { digamma, logBesselI, logGamma, softplus, trigamma } from "./special.js";
