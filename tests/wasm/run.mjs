// Runs each case of the module that the first argument names. See lib.rs.
import { readFileSync } from "node:fs";

const module = new WebAssembly.Module(readFileSync(process.argv[2]));

// Returns a new instance's exports, and the texts that it passes to the runner.
function instantiate() {
  const said = {};
  const record = (key) => (start, len) => {
    said[key] = new TextDecoder().decode(new Uint8Array(exports.memory.buffer, start, len));
  };
  const runner = { set_name: record("name"), expect_panic: record("expected"), report_panic: record("panic") };
  const { exports } = new WebAssembly.Instance(module, { runner });
  return { exports, said };
}

const count = instantiate().exports.count_cases();
let passed = 0;
for (let index = 0; index < count; index++) {
  const { exports, said } = instantiate();
  let failure;
  try {
    exports.run_case(index);
    if (said.expected) failure = `it did not panic with "${said.expected}"`;
  } catch (trap) {
    if (!said.expected || !said.panic?.includes(said.expected)) failure = said.panic ?? trap.stack;
  }
  console.log(`test ${said.name} ... ${failure ? `FAILED: ${failure}` : "ok"}`);
  if (!failure) passed++;
}
console.log(`${passed} of ${count} passed`);
process.exitCode = count > 0 && passed === count ? 0 : 1;
