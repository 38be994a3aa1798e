// The simulator as a program that talks over its standard input and output, for the exec: port.
// Arguments: a simulator's spec, then any of `dies-on=TEXT`, `exits-on-reset`, `stays` and `pid=FILE`.
import { appendFileSync } from 'node:fs';
import { createSimulator, parseSimulatorSpec } from '../../dist/simulator/index.js';
import { realClock } from '../../dist/transport/clock.js';

const [spec, ...words] = process.argv.slice(2);
const options = Object.fromEntries(words.map((word) => word.split('=')));
if (options.pid) appendFileSync(options.pid, `${process.pid}\n`);

const simulator = createSimulator({ ...parseSimulatorSpec(spec), clock: realClock });
const port = await simulator.open({ data: (bytes) => process.stdout.write(bytes), lost() {} });
process.stdin.on('data', (bytes) => {
  if (options['dies-on'] && bytes.includes(options['dies-on'])) {
    process.stderr.write('ERROR: AddressSanitizer: heap-buffer-overflow\n  #0 in plan_line\n', () => process.exit(86));
  } else if ('exits-on-reset' in options && bytes.includes(0x18)) process.exit(0);
  else port.write(bytes);
});
if ('stays' in options) {
  process.on('SIGTERM', () => {});
  setInterval(() => {}, 1000);
} else process.stdin.on('end', () => process.exit(0));
