import { compile } from "../../scripts/build-kernels.js";

const PAGE = 65536;

/** Compiles a module of this folder. `place` copies a typed array in and returns its view there. */
export async function load(name) {
  const memory = new WebAssembly.Memory({ initial: 1024, maximum: 1024 });
  const binary = await compile(`test/assembly/${name}`);
  const { instance } = await WebAssembly.instantiate(binary, { env: { memory } });
  let end = PAGE;
  const place = (values) => {
    const view = new values.constructor(memory.buffer, end, values.length);
    end += 16 * Math.ceil(values.byteLength / 16 + 1);
    view.set(values);
    return view;
  };
  const addressOf = (arg) => (typeof arg === "number" ? arg : arg.byteOffset);
  const call = (kernel, ...args) => instance.exports[kernel](...args.map(addressOf));
  return { place, call };
}
