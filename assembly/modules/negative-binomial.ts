// The kernels that fit a NegativeBinomialFactorization. Its queries use the recommend module.

export { fill, sumBlocks } from "../dense/sums";
export { randomCounts } from "../models/gamma-factors";
export {
  addPriorTerms,
  learnRate,
  recordLikelihood,
  sumRisingLogs,
  updateExposed,
} from "../models/negative-binomial";
export { scoreHeldOut, sumRows } from "../models/poisson";
export { allocateExposed } from "../sparse/allocate-exposed";
export { sumLogFactorials } from "../sparse/links";
export { transpose } from "../sparse/transpose";
