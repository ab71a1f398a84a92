/** Made-up `[user, item, count]` events, the same in every JavaScript engine. */
export function events({ users = 900, items = 300, perUser = 50, seed = 1 } = {}) {
  let state = seed;
  const below = (limit) => (state = (state * 48271) % 2147483647) % limit;
  return Array.from({ length: users * perUser }, (_, index) => {
    const user = index % users;
    const item = (below(1 + below(items)) + (user % 5) * Math.floor(items / 5)) % items;
    return [`user ${user}`, `item ${item}`, 1 + below(4)];
  });
}
