// Fails on an import cycle, in which a module may run before one that it uses. Imports of types do not count.

import { build } from "esbuild";

const entry = "src/app.tsx";
const { metafile } = await build({ entryPoints: [entry], bundle: true, packages: "external", metafile: true, write: false });
const checked = new Set();

function visit(file, importers) {
  if (importers.includes(file)) {
    const cycle = [...importers.slice(importers.indexOf(file)), file];
    console.error(`Import cycle: ${cycle.join(" -> ")}`);
    process.exitCode = 1;
    return;
  }
  if (checked.has(file)) return;
  checked.add(file);
  for (const { path, external } of metafile.inputs[file].imports) {
    if (!external) visit(path, [...importers, file]);
  }
}

visit(entry, []);
