import { Server } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../src/station/server.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

test('serve refuses a port on which no browser would open the page', async () => {
  expect(await cli(['serve', '--port', 'sim', '--http', '6000'], folderWith())).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Browsers refuse to open a page on port 6000'),
  });
});

test('--http 0 picks again when the system gives it such a port', async () => {
  const address = vi.spyOn(Server.prototype, 'address').mockReturnValueOnce({ port: 10080 });
  onTestFinished(() => address.mockRestore());
  const { url, close } = await listen(0, { station: {}, archive: {}, keyring: {} });
  onTestFinished(close);
  expect([address.mock.calls.length, url]).toEqual([2, `http://127.0.0.1:${address.mock.results[1].value.port}/`]);
});
