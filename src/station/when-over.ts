import type { ServerResponse } from 'node:http';

/** For the answer to a GET. One that waits behind another on a connection that drops never closes, but its request does. */
export function whenOver(response: ServerResponse): Promise<void> {
  return new Promise((over) => {
    response.once('close', over);
    response.req.once('close', over);
  });
}
