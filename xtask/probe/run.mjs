// Runs the probe's WebAssembly module: node run.mjs probe.wasm
import { readFileSync } from "node:fs";

const print = (start, len) => {
    const bytes = new Uint8Array(instance.exports.memory.buffer, start >>> 0, len);
    console.log(new TextDecoder().decode(bytes));
};
const module = new WebAssembly.Module(readFileSync(process.argv[2]));
const instance = new WebAssembly.Instance(module, { host: { print } });
process.exitCode = instance.exports.main(0, 0);
