// A station's viewers, of whom the first never reads. They have a thread, so that they do not hold up the simulator.
import { once } from 'node:events';
import { get } from 'node:http';
import { parentPort, workerData } from 'node:worker_threads';

const { address, viewers } = workerData;
const headers = { authorization: `Bearer ${address.split('#key=')[1]}` };

for (let count = 0; count < viewers; count++) {
  const [response] = await once(get(new URL('api/events', address), { headers, agent: false }), 'response');
  if (response.statusCode !== 200) throw new Error(`a viewer was refused with ${response.statusCode}`);
  if (count > 0) response.resume();
}
parentPort.postMessage('watching');
