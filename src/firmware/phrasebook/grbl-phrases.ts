// The phrases that `explore` sends to Grbl, grblHAL and FluidNC. `Phrase` in phrasebook.ts explains the placeholders.

import type { JsonObject } from '../../json.js';
import type { Phrase } from './phrasebook.js';

/** For Grbl, grblHAL and FluidNC. */
export const FAMILY_PHRASES: Phrase[] = [
  // Check mode and sleep
  { send: ['$C', 'G91 G1 <axis><n> F100', 'G92 <axis><n>', '$G', '$#', '$C'], undo: ['G92.1'] },
  { send: ['$C', 'G38.2 Z-<n> F100', 'M3 S100 M8', 'G4 P<n>', '<settle>', 'M<0|2|30>', '$G', '$C'] },
  { send: ['M3 S100 M8', '$SLP', 'del 0.1', '<settle>', 'reset', '<settle>', '$X'] },
  // System commands, valid and invalid
  { send: ['$X'] },
  { send: ['$999=<n>'] },
  { send: ['$<Q|FOO|GX|#X|$X|XX|=|=1|.5|-1=1|RST|RST=|RST=Q|HQ>'] },
  { send: ['$<g|i|n|x>'] },
  // Jogs
  { send: ['$J=<axis><n>'] },
  { send: ['$J<|=|=F100|=G91 X0 F0|=G91 X0 F-1|=G91 X0 F100>'] },
  { send: ['$J=G91 X0 F2000 <M3|G1|G93|G17|G92|G54|S100|T1|P1|I1|G90>', '$G'] },
  { send: ['$J=G53 <axis><n> F3000 N<i>'], moves: true },
  { send: ['$J=G20 G91 <axis>0.0<i> F90', '$G'], moves: true },
  { send: ['$J=G91 <axis><n> F1000', '$J=G91 <axis><n> F2000', '$J=G91 <axis>-<n> F1000', 'G4 P0'], moves: true },
  // Comments, and lines at the parser's limits
  { send: ['(<MSG,|msg, |MSG|>text <i>)'] },
  { send: ['%'] },
  { send: ['%', 'G91 G0 <axis><n>', '%'], moves: true },
  { send: ['', ';only a comment', 'N<i>', 'N<i> (comment)'] },
  { send: ['(not closed', 'G4 P0.0<i>'] },
  { send: ['S1<(a (b) c)|(a;b)|;(a|(a)(b)|)|(%)|/> F<i>', '$G'] },
  { send: [`G4 P0.0<i> (${'long '.repeat(20)})`] },
  { send: [`G4 P0.${'0'.repeat(85)}<i>`] },
  { send: ['<F|S|T|N><odd>', '$G', 'F<.|-|+.|1.2.3|00000000012|0.000000001|123456789.123>', '$G'] },
  { send: ['/G91 G0 <axis><n>'], moves: true },
  { send: ['G92 X<big> Y<big>', '$#', '<settle>', 'G92.1'] },
  // Queries and changes during a move
  { send: ['G21 G91 G94 G1 <axis>1 F130', 'del 0.05', '<$G|$#|$$|$$|$N|$I|$X|$J=G91 X1 F100>'], moves: true },
  { send: ['G91 G94 G1 X<n> F<feed>', '<G92 X1|G55|G43.1 Z1>', 'X<n>', '<settle>', 'G92.1 G49 G54'], moves: true },
  { send: ['G91 G94 G1 X<n> F<feed>', 'realtime feed-10', 'X<n>', 'X<n>', 'M2'], moves: true },
  // The outputs and their toggles
  { send: ['M<7|8>', 'realtime flood-toggle', 'del 0.05', '<settle>', '$G', 'M<7|8|9>', '$G'] },
];

/** For Grbl and grblHAL, whose settings have numbers. */
export const GRBL_PHRASES: Phrase[] = [
  { send: ['$N0=G20 G55', '$N', 'reset', 'del 0.1', '<settle>', '$G'], undo: ['$N0='] },
  { send: ['$N1=<G4|G18|G1|G7|S100 F50|G5 (note)>', '$N', 'reset', 'del 0.1', '<settle>', '$G'], undo: ['$N1='] },
  { send: ['$N<2|9|0|>'] },
  { send: ['$<i>'] },
  { send: ['$<key><=|=1x|==1|=1 2|.5=1|= |=-|=0x1>', '$$'], writesKey: true },
  // If the firmware cuts the number down to one or two bytes, it writes a different setting.
  { send: ['$<256|257|267|283|356|366|65537|65646|103|109|113|140>=<i>', '$$'], spoils: true },
  { send: ['$I=name <i>', '$I'], spoils: true },
  {
    send: ['G10 L2 P<i> X<n>', 'G91 G0 X<n>', 'G28.1', 'G30.1', 'G92 Y<n>', '$RST=#', '$#'],
    undo: ['G92.1'],
    spoils: true,
    moves: true,
  },
  // The motion mode switches a laser on and off, even for a move of zero length.
  {
    sets: { 32: 1 },
    send: [
      '<G0|G80|G1 F100> M<3|4> S<i>00',
      '<settle>',
      'G91 G94 G1 X0 F<feed> S<i>0',
      '<settle>',
      'X<n> S<i>00',
      '<settle>',
      'G0 X<0|0.01>',
      '<settle>',
      'M5',
    ],
    moves: true,
  },
  // With its limit pins inverted, the board sees every switch pressed.
  { sets: { 5: 7, 21: 1 }, send: ['reset', '<settle>', '$X', '$21=0', '$5=0', 'reset', '$X'] },
  { sets: { 22: 1 }, send: ['reset', '<settle>', '<G0 X0|$J=G91 X0 F100|$C|$#|$G>', '$22=0', 'reset', '$X'] },
];

/** For a board that knows LinuxCNC's parameters. */
export const EXPRESSION_PHRASES: Phrase[] = [
  { send: ['#<name>=<n>', '#<_other>=<i>', '(PRINT,#<name> #<_other> #<Na me>)', '(DEBUG,#<name>)'] },
  { send: ['#<name>=1', '#1=[EXISTS[#<name>]]', '#2=[EXISTS[#<none>]]', '#3=EXISTS[#<_x>]', '(PRINT,#1 #2 #3)'] },
  { send: ['#1=<i> #2=#1', '#3=##1', '#[1+3]=-#1', '(PRINT,#1 #2 #3 #4)'] },
  { send: ['#<_x>=1', '(PRINT,#1)'] },
  { send: ['#1=<[1|1]|[1+]|[]|[1/0]|#0|#99999|[SQRT[-1]]|[1 FOO 2]|+2|--2>'] },
];

/** With no axis in a homing pass, `$H` marks the axes homed where they are. */
export const HOMES_IN_PLACE: JsonObject = { 22: 35, 44: 0, 45: 0 };
const GO_TO_ZERO = 'G90 G53 G0 X0 Y0 Z0';

export const GRBLHAL_PHRASES: Phrase[] = [
  { send: ['$$=<key>', '$SED=<key>', '$$=<other>', '$SED=<other>'] },
  { send: ['$#=<5221|5241|5161|5220|5400|5599|1|0|99999|_metric|_none>'] },
  { send: ['$HELP <axis|X-axis|Control signals|coolant|jogging|probing|Safety door|nothing>'] },
  { send: ['#1=<n>', '(PRINT,%d#1 %f#1 %.2f#1 %.0f#1 #5599)', '(<DEBUG|print|ABORT>, #1)'] },
  { send: ['#1=PRM[<key>]', '(PRINT,#1)', '#2=PRM[10,<i>]', '(PRINT,#2)', 'G65 P1 Q<key>', '(PRINT,#<_value>)'] },
  { send: ['o1 if [<0|1>]', '(PRINT,a)', 'o1 elseif [<0|1>]', '(PRINT,b)', 'o1 else', '(PRINT,c)', 'o1 endif'] },
  {
    send: [
      'o1 if [<0|1>]',
      'o2 if [<0|1>]',
      '(PRINT,a)',
      'o2 else',
      '(PRINT,b)',
      'o2 endif',
      'o1 else',
      '(PRINT,c)',
      'o1 endif',
    ],
  },
  { send: ['o1 <endif|else|endwhile|break|continue|return|call|repeat [2]|while [0]|sub>', '', 'reset'] },
  { send: ['$B', '/G91 G0 <axis><n>', '$B'], moves: true },
  { send: ['$O', 'M1', 'del 0.1', '<settle>', '~', '$O'] },
  { send: ['realtime optional-stop-toggle', 'M1', 'del 0.1', '<settle>', '~', 'realtime optional-stop-toggle'] },
  {
    send: ['realtime single-block-toggle', 'G91 G0 X<n>', '<settle>', 'realtime single-block-toggle', '~'],
    moves: true,
  },
  {
    send: ['realtime probe-toggle', 'G91 G94 G38.3 Z-<n> F<feed>', '<settle>', 'realtime probe-toggle', '$X'],
    moves: true,
  },
  { send: ['G43.1 Z<n>', '$TLR', '$#', 'G43.2 Z<n>', '$#'], undo: ['G49'], spoils: true },
  { send: ['G10 L<1|10|11|20> P<0|1|2> Z<n> <|R1>', '', 'G43 <|H0|H1>', '', '$#'], undo: ['G49'], spoils: true },
  {
    send: ['M61 Q<0|1|2>', 'T<0|1|2>', 'M6', 'del 0.1', '<settle>', 'realtime tool-done', 'del 0.1', '~', '$G'],
    spoils: true,
  },
  { sets: { 485: 1 }, send: ['M61 Q<i>', 'reset', '$G', '$#', 'M61 Q0'] },
  { sets: { 486: 7 }, send: ['G10 L2 P<7|8|9> X<n>', '', '$RST=#', '$#'], spoils: true },
  {
    sets: { 32: 2 },
    send: ['G18 G<7|8>', 'G96 S<i>0 D<i>00', 'M3', 'G91 G94 G1 X<n> F<feed>', '<settle>', '$G', 'G97 S100'],
    undo: ['M5'],
    moves: true,
  },
  { send: ['M3 S600', 'G95', 'G91 G1 X<n> F0.5', 'X<n>', '', '$G', 'G94 M5'], moves: true },
  { send: ['M70', 'G20 G91 G18 G55 F<n> S<i>', 'M72', '$G'] },
  { send: ['M<70|73>', 'G93 M8 M3 S100', '<M71|M70|G4 P0>', 'M72', '$G'] },
  {
    send: [
      'M<49|50 P0|51 P0|53 P0|48>',
      'realtime feed-10',
      'realtime spindle+10',
      'M3 S100',
      'G91 G94 G1 X<n> F<feed>',
      '<settle>',
      '$G',
      'M2',
      '$G',
    ],
    moves: true,
  },
  { send: ['M220 <S50|S150|R S50|B|R|S5|S300>', 'G91 G0 X<n>', '$G', 'realtime feed-100'], moves: true },
  // Features that need a homed machine
  {
    sets: HOMES_IN_PLACE,
    send: [GO_TO_ZERO, 'G4 P0', '$N0=G55', '$H<|X|XY>', '$G', '$#', '(PRINT,#<_homed_state> #<_homed_axes>)'],
    undo: ['$N0='],
    moves: true,
  },
  {
    sets: { ...HOMES_IN_PLACE, 341: 1 },
    send: [
      GO_TO_ZERO,
      'G4 P0',
      '$H',
      'G91 G0 Z-<n>',
      'T<i> M6',
      'del 0.3',
      '<settle>',
      'realtime stop',
      '<settle>',
      '$G',
      'reset',
    ],
    moves: true,
    spoils: true,
  },
  {
    sets: { ...HOMES_IN_PLACE, 41: 1, 56: 0.5, 57: 1000, 58: -0.5, 392: 0.5, 393: 0.5 },
    send: [
      GO_TO_ZERO,
      'G4 P0',
      '$H',
      'G21 G91 G0 Z-2',
      '<M3 S100|M8|M7>',
      'realtime door',
      'del 0.4',
      '<settle>',
      '~',
      'del 0.7',
    ],
    moves: true,
  },
];
