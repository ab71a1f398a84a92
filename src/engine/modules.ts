import { CountfoldError, messageOf } from "../errors.js";
import { configuration, type Configuration, type ModuleSource } from "./configure.js";

/** A binary embedded in the source. `Functions` types those of its exports that are not kernels. */
export interface KernelModule<Functions = unknown> {
  name: string;
  /** A digest of the code. The binary carries it too, in a custom section named after the module. */
  digest: string;
  /** The binary for a shared memory differs in this one byte. */
  sharedFlagOffset: number;
  base64: string;
  /** Never set: it carries the type for the compiler. */
  functions?: Functions;
}

const SHARED_WITH_MAXIMUM = 3;

const compiled = new Map<string, { from: Configuration["module"]; module: WebAssembly.Module }>();

function embeddedBytes(kernels: KernelModule, shared: boolean): Uint8Array<ArrayBuffer> {
  const text = atob(kernels.base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  if (shared) bytes[kernels.sharedFlagOffset] = SHARED_WITH_MAXIMUM;
  return bytes;
}

function unavailable(cause: unknown): CountfoldError {
  return new CountfoldError(
    "WASM_UNAVAILABLE",
    "countfold needs WebAssembly with SIMD, and it is blocked or missing here. Under a content " +
      `security policy, add 'wasm-unsafe-eval' to script-src. The cause: ${messageOf(cause)}`,
    { cause },
  );
}

function digestIn(module: WebAssembly.Module, name: string): string | undefined {
  const [section] = WebAssembly.Module.customSections(module, name);
  return section && new TextDecoder().decode(section);
}

async function compileSource(source: ModuleSource): Promise<WebAssembly.Module> {
  try {
    if (source instanceof WebAssembly.Module) return source;
    const content = source as BufferSource | Response;
    return await WebAssembly.compile("ok" in content ? await content.arrayBuffer() : content);
  } catch (cause) {
    throw unavailable(cause);
  }
}

/** The module that `configure` supplies, if it supplies this one. */
async function supplied(
  kernels: KernelModule,
  file: string,
  from: NonNullable<Configuration["module"]>,
): Promise<WebAssembly.Module | undefined> {
  const byName = typeof from === "function";
  if (!byName && file.includes(".shared.")) return undefined;
  const module = await compileSource(byName ? await from(file) : from);
  const digest = digestIn(module, kernels.name);
  if (digest === kernels.digest) return module;
  if (digest === undefined && !byName) return undefined;
  throw new CountfoldError(
    "INVALID_OPTION",
    `The module given to configure() is not this release's countfold/wasm/${file}. Copy it again.`,
  );
}

/** Compiles a module, once. */
export async function compile(
  kernels: KernelModule,
  shared: boolean = false,
): Promise<WebAssembly.Module> {
  const file = `${kernels.name}${shared ? ".shared" : ""}.wasm`;
  const from = configuration().module;
  const known = compiled.get(file);
  if (known && known.from === from) return known.module;
  const module =
    (from && (await supplied(kernels, file, from))) ??
    (await compileSource(embeddedBytes(kernels, shared)));
  compiled.set(file, { from, module });
  return module;
}

/** For interfaces that cannot wait. Of what `configure` takes, only a compiled module is used. */
export function compileNow(kernels: KernelModule): WebAssembly.Module {
  const file = `${kernels.name}.wasm`;
  const known = compiled.get(file);
  if (known) return known.module;
  try {
    const from = configuration().module;
    const fits =
      from instanceof WebAssembly.Module && digestIn(from, kernels.name) === kernels.digest;
    const module = fits ? from : new WebAssembly.Module(embeddedBytes(kernels, false));
    compiled.set(file, { from, module });
    return module;
  } catch (cause) {
    throw unavailable(cause);
  }
}
