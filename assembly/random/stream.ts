// The random stream of the running kernel: one xoshiro256++ generator for float64 draws and four
// xoshiro128+ generators, one a lane, for float32 (Blackman and Vigna, "Scrambled Linear
// Pseudorandom Number Generators"). The state lives in globals, which each thread has to itself.

import { sub } from "../lanes";

let state0: u64 = 0;
let state1: u64 = 0;
let state2: u64 = 0;
let state3: u64 = 0;
let lanes0: v128 = i32x4(0, 0, 0, 0);
let lanes1: v128 = i32x4(0, 0, 0, 0);
let lanes2: v128 = i32x4(0, 0, 0, 0);
let lanes3: v128 = i32x4(0, 0, 0, 0);

/** The SplitMix64 step and finaliser: a bijection in which every bit moves every other. */
function scramble(key: u64): u64 {
  let x = key + ((u64(0x9e3779b9) << 32) | 0x7f4a7c15);
  x = (x ^ (x >> 30)) * ((u64(0xbf58476d) << 32) | 0x1ce4e5b9);
  x = (x ^ (x >> 27)) * ((u64(0x94d049bb) << 32) | 0x133111eb);
  return x ^ (x >> 31);
}

function nextLaneState(): v128 {
  const low = nextBits();
  return i64x2.replace_lane(i64x2.splat(low), 1, nextBits());
}

/**
 * Starts the stream named by a seed, a step of the algorithm and a row. A kernel calls this once,
 * with the first row of its block, so its draws do not depend on which thread runs it.
 * `seed` and `step` are whole numbers below 2^53.
 */
export function openStream(seed: f64, step: f64, row: i32): void {
  state0 = scramble(scramble(scramble(u64(i64(seed))) ^ u64(step)) ^ u64(row));
  state1 = scramble(state0 ^ u64(step));
  state2 = scramble(state1 ^ u64(row));
  state3 = scramble(state2);
  lanes0 = nextLaneState();
  lanes1 = nextLaneState();
  lanes2 = nextLaneState();
  lanes3 = nextLaneState();
}

/** 64 random bits. @inline */
export function nextBits(): u64 {
  const first = state0;
  const second = state1;
  const result = rotl<u64>(first + state3, 23) + first;
  const third = state2 ^ first;
  const fourth = state3 ^ second;
  state0 = first ^ fourth;
  state1 = second ^ third;
  state2 = third ^ (second << 17);
  state3 = rotl<u64>(fourth, 45);
  return result;
}

/** A uniform draw strictly between 0 and 1, on a grid of 2^52 points. @inline */
export function uniform(): f64 {
  return (f64(i64(nextBits() >> 12)) + 0.5) * 2.220446049250313e-16;
}

/** Four uniform draws strictly between 0 and 1, on a grid of 2^23 points. @inline */
export function uniform4(): v128 {
  const first = lanes0;
  const second = lanes1;
  const bits = i32x4.add(first, lanes3);
  const third = v128.xor(lanes2, first);
  const fourth = v128.xor(lanes3, second);
  lanes0 = v128.xor(first, fourth);
  lanes1 = v128.xor(second, third);
  lanes2 = v128.xor(third, i32x4.shl(second, 9));
  lanes3 = v128.or(i32x4.shl(fourth, 11), i32x4.shr_u(fourth, 21));
  return sub(v128.or(i32x4.shr_u(bits, 9), f32x4.splat(1)), f32x4.splat(0.99999994));
}
