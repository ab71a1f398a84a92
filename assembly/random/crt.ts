// The Chinese restaurant table count: the customer who finds i others seated opens a table with
// chance concentration / (concentration + i).

import { binomial } from "./binomial";
import { uniform } from "./stream";
import { exponential, normal } from "./ziggurat";

/** Up to this many customers, a uniform draw for each is quickest. */
const FEW: f64 = 64;
/** Above this variance the count comes from its cumulants. */
const LARGEST_EXACT_VARIANCE: f64 = 2000;

/**
 * Tables opened by customers `first` to `last`, whose chances fall from `high` to `low`. Only a
 * customer whose uniform draw lies between the two needs a look, and geometric jumps find those.
 * The others share one chance, so one binomial draw settles them all.
 */
function tablesInRun(first: f64, last: f64, concentration: f64): f64 {
  const low = concentration / (concentration + last);
  const high = concentration / (concentration + first);
  const doubt = (high * (last - first)) / (concentration + last);
  const hazard = -Math.log1p(-doubt);
  let others = last - first + 1;
  let tables: f64 = 0;
  let customer = first + Math.floor(exponential() / hazard);
  while (customer <= last) {
    const share = (last - customer) / (last - first);
    tables += f64(uniform() < share * ((concentration + first) / (concentration + customer)));
    others -= 1;
    customer += 1 + Math.floor(exponential() / hazard);
  }
  return tables + binomial(others, low / (1 - doubt));
}

/**
 * A rounded Cornish-Fisher expansion in four cumulants, each a sum over customers taken by the
 * Euler-Maclaurin formula. Rounding adds 1/12 to the variance, which is taken off first.
 */
function tablesFromCumulants(count: f64, concentration: f64): f64 {
  const joins = count / (concentration + count);
  const opens = 1 - joins;
  const leading = concentration * Math.log1p(count / concentration);
  const mean = leading + joins / 2 + (1 - opens * opens) / (12 * concentration);
  const second = leading - concentration * joins;
  const variance = second - (opens * joins) / 2 - 1.0 / 12;
  const spread = Math.sqrt(variance);
  const skew = (second - concentration * joins * joins) / (variance * spread);
  const kurtosis = (second - 2 * concentration * joins * joins * joins) / (variance * variance);
  const x = normal();
  const square = x * x;
  const cubic = (kurtosis * (square - 3)) / 24 - (skew * skew * (2 * square - 5)) / 36;
  return nearest<f64>(mean + spread * (x + (skew * (square - 1)) / 6 + x * cubic));
}

/** Whether the variance, r (log(1 + n / r) - n / (r + n)) to within 1, is above the limit. */
function isWide(count: f64, concentration: f64): bool {
  if (count < LARGEST_EXACT_VARIANCE || concentration < 1) return false;
  const perUnit = Math.log1p(count / concentration) - count / (concentration + count);
  return concentration * perUnit > LARGEST_EXACT_VARIANCE;
}

/** A CRT(count, concentration) draw, for a whole count below 2^53. The cost is bounded. */
export function crt(count: f64, concentration: f64): f64 {
  if (!(count >= 1)) return 0;
  if (isWide(count, concentration)) return tablesFromCumulants(count, concentration);
  const singly = count <= FEW ? count : 8;
  let tables: f64 = 1;
  let seated: f64 = 1;
  for (; seated < singly; seated += 1) {
    tables += f64(uniform() * (concentration + seated) < concentration);
  }
  if (seated >= count) return tables;
  // Runs of this length, relative to concentration + seated, have eight doubtful customers each.
  const growth = (4 + 4 * Math.sqrt(1 + 0.5 * concentration)) / concentration;
  while (seated < count) {
    const end = Math.min(seated + Math.ceil(growth * (concentration + seated)), count);
    tables += tablesInRun(seated, end - 1, concentration);
    seated = end;
  }
  return tables;
}
