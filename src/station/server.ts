import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { BenchError, causeOf } from '../errors.js';
import { isRefusedByBrowsers } from './browser-ports.js';
import { LIMITS } from './limits.js';
import { HEADERS } from './page-files.js';
import { type Parts, routes } from './routes.js';
import { Streams } from './streams.js';

const HOST = '127.0.0.1';
/** For the last frame to reach those who watch. */
const FAREWELL_MS = 200;
const MOST_PICKS = 20;

export interface Listening {
  url: string;
  close(): Promise<void>;
}

export async function listen(port: number, parts: Pick<Parts, 'station' | 'archive' | 'keyring'>): Promise<Listening> {
  const streams = new Streams(() => parts.station.state(), parts.keyring);
  const expendable = new Set<Socket>();
  const app = routes({ ...parts, streams, spare: (socket) => expendable.delete(socket) });
  const answer = getRequestListener(app.fetch);

  const server = createServer({ requestTimeout: LIMITS.requestMs, connectionsCheckingInterval: 1000 });
  server.on('request', (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    void answer(request, response);
  });
  // The oldest connection is closed, because the newest may carry a Stop.
  server.on('connection', (socket) => {
    expendable.add(socket.on('close', () => expendable.delete(socket)));
    const [oldest] = expendable;
    if (oldest && expendable.size > LIMITS.connections) expendable.delete(oldest.destroy());
  });

  return {
    url: `http://${HOST}:${await bind(server, port)}/`,
    async close() {
      streams.close();
      const timer = setTimeout(() => server.closeAllConnections(), FAREWELL_MS);
      await new Promise((closed) => server.close(closed));
      clearTimeout(timer);
    },
  };
}

/** Gives the port that it listens on. A system can be set to pick from a range with ports that browsers refuse. */
async function bind(server: Server, port: number): Promise<number> {
  for (let attempt = 0; attempt < MOST_PICKS; attempt++) {
    await once(server.listen(port, HOST), 'listening').catch((error) => {
      throw new BenchError(`cannot listen on ${HOST}:${port}: ${causeOf(error)}. --http 0 picks a free port.`);
    });
    const given = (server.address() as AddressInfo).port;
    if (!isRefusedByBrowsers(given)) return given;
    await once(server.close(), 'close');
  }
  throw new BenchError('the system offered only ports that browsers refuse. Give one, such as --http 8400.');
}
