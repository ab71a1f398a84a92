/** Times `work`, and the longest that a timer had to wait meanwhile, in milliseconds. */
export async function longestStall(work) {
  const started = performance.now();
  let last = started;
  let longest = 0;
  const tick = () => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  };
  const timer = setInterval(tick, 1);
  await work().finally(() => clearInterval(timer));
  tick();
  return { longest: Math.round(longest), total: Math.round(last - started) };
}
