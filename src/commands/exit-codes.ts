export const EXIT = {
  passed: 0,
  failed: 1,
  usage: 2,
  bench: 3,
  review: 4,
  SIGHUP: 129,
  SIGINT: 130,
  SIGPIPE: 141,
  SIGTERM: 143,
  SIGBREAK: 149,
} as const;

export const EXIT_MEANINGS: [codes: string, meaning: string][] = [
  [`${EXIT.passed}`, 'no test failed; gate allows; compare or explore found nothing new'],
  [
    `${EXIT.failed}`,
    'a test failed or timed out, or the board reset or stopped answering; gate blocks; compare found a change; explore found a new bug; adopt left something that blocks',
  ],
  [`${EXIT.usage}`, 'a mistake in the arguments or files, no test to run, or a report that could not be written'],
  [
    `${EXIT.bench}`,
    'no port, no answer when connecting, a lost connection, a failed --flash, settings not restored, or a bug in test-master',
  ],
  [`${EXIT.review}`, 'gate asks for a review'],
  [
    `${EXIT.SIGHUP}, ${EXIT.SIGINT}, ${EXIT.SIGTERM}, ${EXIT.SIGBREAK}`,
    'interrupted by SIGHUP, SIGINT (Ctrl-C), SIGTERM or SIGBREAK',
  ],
  [`${EXIT.SIGPIPE}`, 'the output pipe was closed'],
];
