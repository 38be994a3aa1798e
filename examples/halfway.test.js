// Run with: node --test examples/halfway.test.js
// It uses the simulator. On a board (TEST_MASTER_PORT) it moves X by up to 8 mm.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from 'test-master';

test('a held move can be flushed, and the way back found from where it stopped', async (t) => {
  const board = await connect(process.env.TEST_MASTER_PORT ?? 'sim');
  t.after(() => board.close());

  const { status: start } = await board.send('G21 G90');
  const held = await board.send([`G1 F120 X${start.posx + 8}`, 'del 1', '!']);
  assert.equal(held.rest, 'held');

  // The next line depends on the last answer.
  const { status: stopped } = await board.send('%');
  const travelled = stopped.posx - start.posx;
  assert.ok(travelled > 0 && travelled < 8, `it stopped after ${travelled} mm`);

  const back = await board.send([`G91 G0 X${(-travelled).toFixed(4)}`, 'G90']);
  assert.deepEqual(
    back.replies.map(({ status }) => status),
    [0, 0],
  );
  assert.ok(Math.abs(back.status.posx - start.posx) < 0.01);
});
