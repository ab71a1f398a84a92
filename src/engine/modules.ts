import { CountfoldError, messageOf } from "../errors.js";
import { isObject } from "../options.js";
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

type Supplier = NonNullable<Configuration["module"]>;

const SHARED_WITH_MAXIMUM = 3;

const bodies = new WeakMap<Response, Promise<ArrayBuffer>>();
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

async function compileBytes(bytes: BufferSource): Promise<WebAssembly.Module> {
  try {
    return await WebAssembly.compile(bytes);
  } catch (cause) {
    throw unavailable(cause);
  }
}

function wrongModule(file: string, fault: string, cause?: unknown): CountfoldError {
  return new CountfoldError(
    "INVALID_OPTION",
    `The module given to configure() must be this release's countfold/wasm/${file}, but ${fault}.`,
    { cause },
  );
}

function isResponse(source: ModuleSource): source is Response {
  return isObject(source) && "arrayBuffer" in source;
}

/** A response can be read only once, and several fits or modules may ask for it. */
function bodyOf(response: Response): Promise<ArrayBuffer> {
  if (!response.ok) throw new Error(`status ${response.status} from ${response.url}`);
  const body = bodies.get(response) ?? response.arrayBuffer();
  bodies.set(response, body);
  return body;
}

/** A compiled module, or bytes that will compile unless a policy forbids it. */
async function obtain(file: string, from: Supplier): Promise<WebAssembly.Module | BufferSource> {
  try {
    const source = await (typeof from === "function" ? from(file) : from);
    if (source instanceof WebAssembly.Module) return source;
    const bytes = isResponse(source) ? await bodyOf(source) : (source as BufferSource);
    if (!WebAssembly.validate(bytes)) throw new Error("it is not WebAssembly that runs here");
    return bytes;
  } catch (cause) {
    if (typeof WebAssembly !== "object") throw unavailable(cause);
    throw wrongModule(file, `it did not load: ${messageOf(cause)}`, cause);
  }
}

/** The module that `configure` supplies, if it supplies this one. */
async function supplied(
  kernels: KernelModule,
  file: string,
  from: Supplier,
): Promise<WebAssembly.Module | undefined> {
  const byName = typeof from === "function";
  if (!byName && file.includes(".shared.")) return undefined;
  const source = await obtain(file, from);
  const module =
    source instanceof WebAssembly.Module ? source : await compileBytes(source as BufferSource);
  const digest = digestIn(module, kernels.name);
  if (digest === kernels.digest) return module;
  if (digest === undefined && !byName) return undefined;
  throw wrongModule(file, "it is another file. Copy it again");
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
    (await compileBytes(embeddedBytes(kernels, shared)));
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
