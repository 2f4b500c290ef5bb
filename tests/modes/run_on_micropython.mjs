// Imports all of modes/ and runs the transition cases on MicroPython's own WebAssembly port.
// Usage: node tests/modes/run_on_micropython.mjs FOLDER_WITH_NODE_MODULES
import { readFileSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const port = "node_modules/@micropython/micropython-webassembly-pyscript/micropython.mjs";
const { loadMicroPython } = await import(pathToFileURL(resolve(process.argv[2], port)));
const micropython = await loadMicroPython();

const root = new URL("../../", import.meta.url);
const copy = (from, to) => micropython.FS.writeFile(to, readFileSync(new URL(from, root)));
const files = readdirSync(new URL("modes/", root)).filter((name) => name.endsWith(".py"));
micropython.FS.mkdir("/modes");
for (const name of files) copy(`modes/${name}`, `/modes/${name}`);
copy("tests/support/transition_cases.py", "/transition_cases.py");

const modules = files.filter((name) => name !== "__init__.py").map((name) => `modes.${name.slice(0, -3)}`);
try {
  micropython.runPython(`
import sys, transition_cases, ${modules.join(", ")}
print(transition_cases.check_all(), "cases passed on", sys.version)
`);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
