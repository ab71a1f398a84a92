import { F64s, at64 } from "../memory";
import { binomial } from "./binomial";

/** counts ~ Multinomial(trials, weights / their sum), by a binomial draw for each category. */
export function multinomial(trials: f64, weights: F64s, length: i32, counts: F64s): void {
  // `counts` first holds the weight of all later categories: subtracting from a total would cancel.
  let sum: f64 = 0;
  for (let index = length - 1; index >= 0; index--) {
    store<f64>(at64(counts, index), sum);
    sum += load<f64>(at64(weights, index));
  }
  for (let index = 0; index < length; index++) {
    const weight = load<f64>(at64(weights, index));
    const later = load<f64>(at64(counts, index));
    const fewer = trials > 0 ? binomial(trials, Math.min(weight, later) / (weight + later)) : 0;
    const taken = weight > later ? trials - fewer : fewer;
    store<f64>(at64(counts, index), taken);
    trials -= taken;
  }
}
