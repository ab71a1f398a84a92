// Writes the TypeScript face of a kernel module from its AssemblyScript signatures.
//
// A function whose first parameter is `start` is a kernel over rows [start, end). It gets a
// launcher that takes its other arguments by name. Any other function is listed in `Functions`.

import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import ts from "typescript";

const ARRAY_TYPES = {
  I32s: "Pointer<Int32Array> | undefined",
  F32s: "Pointer<Float32Array> | undefined",
  F64s: "Pointer<Float64Array> | undefined",
  Scratch: "Pointer<Uint8Array>",
};

function parse(path) {
  return ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.Latest, true);
}

function exportedFunctions(entry) {
  return parse(entry).statements.flatMap((statement) => {
    if (ts.isFunctionDeclaration(statement)) return statement.modifiers ? [statement] : [];
    if (!ts.isExportDeclaration(statement)) return [];
    const source = parse(resolve(dirname(entry), `${statement.moduleSpecifier.text}.ts`));
    const functions = source.statements.filter(ts.isFunctionDeclaration);
    return statement.exportClause.elements.map(({ name }) =>
      functions.find((candidate) => candidate.name.text === name.text),
    );
  });
}

function launcher({ name, parameters }) {
  const named = parameters.slice(2);
  const fields = named.map((p) => `${p.name.text}: ${ARRAY_TYPES[p.type.getText()] ?? "number"}`);
  const values = named.map((p) => `args.${p.name.text}`);
  return `export function ${name.text}(blocks: Blocks, args: { ${fields.join("; ")} }): Launch {
  return launch("${name.text}", blocks, [${values.join(", ")}]);
}`;
}

function signature({ name, parameters, type }) {
  const list = parameters.map((parameter) => `${parameter.name.text}: number`).join(", ");
  return `  ${name.text}(${list}): ${type.getText() === "void" ? "void" : "number"};`;
}

/** The position of the byte that says whether the imported memory is shared. */
export function sharedFlagOffset(binary) {
  const memoryImport = Buffer.from("\x03env\x06memory\x02\x01", "latin1");
  const position = Buffer.from(binary).indexOf(memoryImport);
  if (position < 0) throw new Error("The binary does not import a memory with a maximum.");
  return position + memoryImport.length - 1;
}

export function writeBindings(name, entry, binary, digest) {
  const functions = exportedFunctions(entry);
  const isKernel = (declaration) => declaration.parameters[0]?.name.text === "start";
  return `// Generated from assembly/modules/${name}.ts by scripts/build-kernels.js.
import type { Blocks } from "../engine/blocks.js";
import { launch, type Launch } from "../engine/launch.js";
import type { Pointer } from "../engine/memory-plan.js";
import type { KernelModule } from "../engine/modules.js";

export interface Functions {
${functions
  .filter((declaration) => !isKernel(declaration))
  .map(signature)
  .join("\n")}
}

export const module: KernelModule<Functions> = {
  name: "${name}",
  digest: "${digest}",
  sharedFlagOffset: ${sharedFlagOffset(binary)},
  base64: "${Buffer.from(binary).toString("base64")}",
};

${functions.filter(isKernel).map(launcher).join("\n\n")}
`;
}
