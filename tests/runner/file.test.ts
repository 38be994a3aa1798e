import { describe, expect, it } from 'vitest';
import { BOARDS, failures, G2, runOn, t } from '../support/bench.js';

const zigzag = (count) => Array.from({ length: count }, (_, i) => `X${((i + 1) * 0.1).toFixed(1)} Y${(i % 2) * 0.01}`);
const stream = (model, text, more = {}, options = {}) =>
  runOn(model, [t('file part.nc', more)], { files: { 'part.nc': text }, ...options });

describe.each(BOARDS)('a file step on $firmware $build', (model) => {
  it('keeps several lines unanswered at once, loses no byte and shows progress', async () => {
    const progress = [];
    const onEvent = ({ type, fraction }) => type === 'progress' && progress.push(fraction);
    const text = ['G1 F800', ...zigzag(300), 'G10 L2 P2 X1', '{yvm:700}', 'X31'].join('\n');
    const { outcomes, events, left } = await stream(
      model,
      text,
      { r: { status: 0 }, sr: { posx: 31, yvm: 700 } },
      { onEvent, faults: { latency: () => 8 } },
    );
    let [inFlight, most] = [0, 0];
    for (const { dir, to } of events.filter(({ own }) => !own)) {
      inFlight += dir === 'tx' ? 1 : to ? -1 : 0;
      most = Math.max(most, inFlight);
    }
    expect([outcomes, most, left.bytesLost]).toEqual([['passed'], 8, 0]);
    expect(progress.at(-1)).toBeGreaterThan(0.8);
  });

  it('does not let a % line or a ! in a comment act as a command', async () => {
    const { outcomes, sent } = await stream(
      model,
      `%\r\nG1 F600 X5 (go! 50% ~)\r\n\r\nX10 ; stop!\r\nX11 (${'y'.repeat(600)})\r\n% end\r\n`,
      { sr: { posx: 11, stat: 3 } },
    );
    expect([outcomes, sent()]).toEqual([['passed'], ['G1 F600 X5 (go_ 50_ _)', 'X10 ; stop_', 'X11']]);
  });

  it('names the line of the file that was refused, sends few more lines, and stops the machine', async () => {
    const lines = ['M3 S100', 'M8', 'G1 F800', ...zigzag(48), 'G7 X1', ...zigzag(50), 'M5', 'M9'];
    const objects = [t('file part.nc'), t('G0 Y5')];
    const { tests, sent, board, left } = await runOn(model, objects, { files: { 'part.nc': lines.join('\n') } });
    expect(failures(tests[0])).toMatchObject([
      { actual: 'status 131 (unsupported G code)', note: expect.stringMatching(/^part.nc:52 was refused.*G7 X1$/) },
    ]);
    expect(sent().length).toBeLessThan(60);
    expect(tests[0].reason).toContain(`cut short after part.nc:${sent().length}, the last line that was sent`);
    expect([board.stop.confirmed, tests[1].outcome]).toEqual([true, 'not-run']);
    expect(left).toMatchObject({ atRest: true, spindle: false, coolant: false });
  });

  it('runs the G-code words between comments, whatever the comments contain', async () => {
    const text = '(lift) G0 Z 2 (clear)\nG1 X1 (2*3 holes, 5 µm) F600\n(a (b) c) Y3 ; 4*5';
    const { outcomes } = await stream(model, text, { r: { status: 0 }, sr: { posx: 1, posy: 3, posz: 2 } });
    expect(outcomes).toEqual(['passed']);
  });

  it('goes on past a refusal that the test expects', async () => {
    expect(
      (await stream(model, 'G7\nG0 X1\n', { r: { status: { $in: [0, 131] } }, sr: { posx: 1 } })).outcomes,
    ).toEqual(['passed']);
  });

  it('waits for a dwell at the end of the file, and does not wait twice for an earlier dwell', async () => {
    const seconds = async (lines) =>
      (await stream(model, lines.join('\n'), { duration: '*' })).tests[0].checks[0].actual;
    expect(await seconds(['G0 X0.1', 'G4 P5'])).toBeGreaterThan(5);
    expect(await seconds(['G4 P5', 'G0 X0.1'])).toBeLessThan(6);
  });
});

it.each([
  ['a control character outside a comment', 'G0 X1\n!\n', /part.nc:2 has a control character/],
  ['nothing to send', '%\n(T1 (D=6) flat!)\n; note\n%\n', /no line to send/],
  ['a line that is too long', `G0 X1\nG0 X${'0'.repeat(600)}\n`, /part.nc:2 is too long/],
])('a file step sends nothing of a file with %s', async (_, text, note) => {
  const { tests, sent } = await stream(G2, text);
  expect([failures(tests[0])[0].note, sent()]).toEqual([expect.stringMatching(note), []]);
});

it.each([
  ['a BOM', Buffer.from('\ufeffG0 X1\nX2')],
  ['UTF-16', Buffer.from('\ufeffG0 X1\r\nX2\r\n', 'utf16le')],
  ['CR line ends', Buffer.from('G0 X1\rX2\r\x1a')],
])('a file step reads a file with %s', async (_, bytes) => {
  expect((await stream(G2, bytes)).sent()).toEqual(['G0 X1', 'X2']);
});

it('a file step sends the G-code between comments, and the comments that have an effect', async () => {
  const lines = ['(title)', '(a) G0 X1 (b)', '(MSG hello)', 'G0 X2 (T1 (D=6) flat!)', 'M100 ({xvm:900})'];
  const { sent, outcomes } = await stream(G2, lines.join('\n'), { r: { status: 0 } });
  expect([outcomes, sent()]).toEqual([
    ['passed'],
    ['G0 X1 (a) (b)', '(MSG hello)', 'G0 X2 (T1 _D=6_ flat_)', 'M100 ({xvm:900})'],
  ]);
});

it('a file step sends nothing to a board that is not reading input', async () => {
  const objects = [t(['G1 F600 X30', 'del 1', '!', 'del 0.5', 'G0 Y1']), t('file part.nc')];
  expect(failures((await runOn(G2, objects, { files: { 'part.nc': 'G21' } })).tests[1])[0].note).toContain(
    'has not read the earlier G-code',
  );
});

it('every reply to a long file is checked, although few are kept in the record', async () => {
  const lines = Array.from({ length: 3000 }, (_, i) => (i === 2500 ? '/G0' : 'G21'));
  const { tests } = await stream(G2, lines.join('\n'), { r: { status: 0 } });
  expect(failures(tests[0])).toMatchObject([{ actual: 3, note: 'in the reply to part.nc:2501' }]);
});
