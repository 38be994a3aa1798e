/** Takes out what differs from run to run: how long the run took, and the padding that follows the longest name. */
const steady = (text) =>
  text
    .trim()
    .replace(/ in (\d+ min )?[\d.]+ m?s\b/g, ' in a moment')
    .replace(/(?<=\S) {2,}/g, '  ');

/** Whether `shown` is the whole output. A line of `...` stands for any lines, and `...` within a line for any words. */
export function isShownBy(shown, output) {
  const lines = steady(shown)
    .split('\n')
    .map((line) => (line === '...' ? '(.*\\n)*' : `${line.split('...').map(literal).join('.*')}\\n`));
  return new RegExp(`^${lines.join('')}$`).test(`${steady(output)}\n`);
}

const literal = (text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
