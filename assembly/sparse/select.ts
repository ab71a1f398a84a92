import { F32s, I32s, at32 } from "../memory";

/** @inline */
function swap(array: usize, a: i32, b: i32): void {
  const bits = load<i32>(at32(array, a));
  store<i32>(at32(array, a), load<i32>(at32(array, b)));
  store<i32>(at32(array, b), bits);
}

/** Moves the `wanted` largest of `length` keys to the front, with their labels (Hoare's FIND). */
export function selectLargest(keys: F32s, labels: I32s, length: i32, wanted: i32): void {
  let low = 0;
  let high = length - 1;
  while (low < wanted && wanted <= high) {
    const pivot = load<f32>(at32(keys, low + ((high - low) >> 1)));
    let left = low;
    let right = high;
    while (left <= right) {
      while (load<f32>(at32(keys, left)) > pivot) left++;
      while (load<f32>(at32(keys, right)) < pivot) right--;
      if (left > right) break;
      swap(keys, left, right);
      swap(labels, left++, right--);
    }
    if (wanted <= right) high = right;
    else low = left;
  }
}
