// The phrases that `explore` sends to TinyG and g2core. `Phrase` in phrasebook.ts explains the placeholders.

import type { Phrase } from './phrasebook.js';

/** In text mode a status report is text too, and would end up in a random reply. */
export const NO_REPORTS = { sv: 0 };

/** For TinyG and g2core. */
export const SYNTHETOS_PHRASES: Phrase[] = [
  // JSON, valid and invalid
  { send: ['{<key>:n,<other>:n}'] },
  { send: ['{<key>:<null|N|NULL|"">}', '{ "<key>" : null }'] },
  { send: ['{<axis>:{vm:n,<nope|fr|vm>:n}}'] },
  { send: ['{<axis>:{vm:n},<1|p1|g54>:n}'] },
  { send: ['{<nope|averyveryverylongname|x1|>:<n>}'] },
  { send: ['<{|{}|{:}|{"":n}|{x:{}}|{x:{vm:{a:n}}}|{xvm}|{xvm:n,}|{xvm:n}}|{"xvm:n}|{xvm;n}|{x:1}|{sys:1}>'] },
  { send: ['{<key>:<|}|,>'] },
  { send: ['{<key>:<t|f|true|false|"1"|"abc"|[1]|{}|0x10|1e2|+1|.5|1.|-|1 2>}', '{<key>:n}'], writesKey: true },
  { send: ['{<key>:<i>,<other>:n}', '{<other>:n,<key>:n}'], writesKey: true },
  { send: ['{<fb|fv|stat|vel|line|unit|posx|mpoy|ofsz|homx|prbz|g92x|g28x|qr>:<i>}'] },
  { send: ['{<stat|line|n|vel|feed|unit|coor|momo|plan|path|dist|frmo|tool|macs|cycs|mots|hold|msg|er>:n}'] },
  { send: ['{qf:n}', '{qr:n}'] },
  // Text mode
  { sets: NO_REPORTS, send: ['{ej:0}', '$<key>', '$<key>=<odd>', '$<other>', '{ej:1}'], writesKey: true },
  { sets: NO_REPORTS, send: ['{ej:0}', '<$nope|$xvm=|$=1|$stat=1|G198|G21|(msg text)>', '{ej:1}'] },
  // Offsets, by JSON
  { send: ['{g55:{<axis>:<n>}}', 'G55', '{g55:n}', '<settle>', 'G54'], undo: ['G10 L2 P2 X0 Y0 Z0'] },
  { send: ['{g54<x|y|z|a>:<n>}', 'G91 G0 <axis><n>'], undo: ['G10 L2 P1 X0 Y0 Z0 A0'], moves: true },
  { send: ['G92 X<big> Y<big>', '<settle>', '{g92:n}', 'G92.1'] },
  // Comments, and other forms of G-code
  { send: ['(<msg|MSG,|msg |>text <i>)'] },
  { send: ['G4 P0 <(a (b) c)|(a;b)|;(a|(a)(msg b)|(not closed|(msg "quoted")|%>'] },
  { send: ['/G91 G0 <axis><n>'], moves: true },
  { send: ['N<i> G4 P0', '<settle>', '{line:n}', '{n:n}'] },
  { send: ['{gc:"N<i> G91 G0 <axis><n> (note)"}', '{gc:n}'], moves: true },
  { send: ['{jv:<3|4|5>}', 'N<i> g91 g0 <axis><n> (msg hello)', '{xvm:n}'], sets: { jv: 4 }, moves: true },
  // Axes that may have no motor
  {
    sets: { bam: 1, cam: 1 },
    send: ['G91 G94 G1 <B|C>0.0<i> F<feed>', '<settle>', '{pos:n}', '{mpo:n}', 'G90 G53 G0 B0 C0'],
    moves: true,
  },
  { send: ['G92 <B|C|U|V|W><n>', '<settle>', '{pos:n}', '{ofs:n}', '{g92:n}', 'G92.1'] },
  // Keys that act when they are read or written. What they do shows in the next move. `clc` is only read, since
  // TinyG 440.21, built as a Linux process, crashes on a write.
  { send: ['{clear:n}'] },
  ...'md me qf clr clc'.split(' ').map((key) => ({
    send: [`{${key}:n}`, 'G91 G0 X<n>', '<settle>', ...(key === 'clc' ? [] : [`{${key}:1}`]), 'G91 G0 Y<n>'],
    moves: true,
  })),
  { send: ['{sr:{line:t,unit:t,feed:t,coor:t,stat:t,<key>:t}}', 'N<i> G20 F<n>', '{sr:n}'], spoils: true },
  { send: ['{jog<axis>:<n>}'], moves: true },
  // Queries and changes during a move
  {
    send: ['G91 G94 G1 X<n> F<feed>', '<G92 X1|G55|G18>', 'X<n>', '{<xvm|g54|g28|sys>:n}', '<settle>', 'G92.1', 'G54'],
    moves: true,
  },
];

export const G2CORE_PHRASES: Phrase[] = [
  // JSON that is queued with the moves
  { sets: { xjm: 9000 }, send: ['M100 ({xjm:<i>000})', 'G91 G0 X<n>', '<settle>', '{xjm:n}'], moves: true },
  { sets: { yvm: 5000 }, send: ['M100.1 ({yvm:<i>000})', 'G4 P0', '<settle>', '{yvm:n}'] },
  { send: ['G91 G0 X<n>', 'M100 ({out<i>:<1|t>})', 'G0 X<n>', '<settle>', '{out:n}'], spoils: true, moves: true },
  { send: ['M101 ({in<i>:<0|f>})', 'G91 G0 X<n>'], moves: true },
  { send: ['<M100|M100 ()|M100 ({nope:1})|M100 (text)|G4 P0 ({xvm:n})>'] },
  // Alarms
  {
    send: [
      'M3 S100 M8',
      '{alarm:n}',
      '<settle>',
      'G91 G0 <axis><n>',
      '<{clear:n}|{clr:n}|M2|M30>',
      '<settle>',
      'G91 G0 <axis><n>',
    ],
    moves: true,
  },
  { send: ['{shutd:n}', 'del 0.1', '<settle>', 'G91 G0 X0', '{clear:n}'], spoils: true },
  // Outputs
  { send: ['{me:<0|1|n>}', 'del 0.05', '{pwr:n}', '{md:<0|1|n>}', 'del 0.05', '{pwr:n}'] },
  { send: ['{out4:<1|t|0.5|2>}', '{out:n}', '{out4:n}', '{out4:0}'] },
  { send: ['{spc:<1|2>}', '{sps:<i>00}', '<settle>', '{sp:n}'], undo: ['M5'] },
  { send: ['{co<f|m>:<1|t>}', 'del 0.05', '{co:n}'], undo: ['M9'] },
  // Overrides
  {
    sets: { froe: 1, fro: 0.9, troe: 1, tro: 0.9, spoe: 1, spo: 0.9 },
    send: [
      'M<50|50.1|51> P<0|0.5|1.5|3>',
      'G91 G94 G1 X<n> F<feed>',
      '<settle>',
      '{sys:n}',
      '{sp:n}',
      'X<n>',
      '<M2|M30|M49|M48>',
      '<settle>',
      '{sys:n}',
      '{sp:n}',
    ],
    undo: ['M48'],
    moves: true,
  },
  // What a program's end resets must still hold for the move ahead of it.
  { sets: { froe: 1, fro: 0.5 }, send: ['G21 G91 G94 G1 X2 F500', 'M<2|30>'], moves: true },
  // Tools
  {
    send: [
      '{tt<1|2>:{z:<n>}}',
      'T<1|2> M6',
      'G43 <|H0|H1|H2>',
      '<settle>',
      '{tof:n}',
      'G43.2 H1',
      '<settle>',
      '{tof:n}',
      'G49',
    ],
    spoils: true,
  },
  { send: ['G10 L<1|10> P<1|32|33|0> Z<n> A<n>', '<settle>', '{tt1:n}', '{tt32:n}'], spoils: true },
  // Probing
  {
    sets: { di5fn: 4, prbin: 1 },
    send: ['{prbr:<t|f|1>}', 'G91 G94 G38.3 Z-<n> F<feed>', '<settle>', '{prb:n}', '{prbr:n}', 'G0 Z<n>'],
    moves: true,
    spoils: true,
  },
  // A setting that no listing has
  { send: ['{prbin:<1|2>}', '{prbin:n}', '{prbin:n}', '{prb:n}'], spoils: true },
  { send: ['{tram:<n|t|f>}'] },
  // Others
  {
    sets: { uam: 1, vam: 1, wam: 1 },
    send: ['G91 G94 G1 <U|V|W><n> F<feed>', '<settle>', '{pos:n}', '{mpo:n}', 'G90 G53 G0 U0 V0 W0'],
    moves: true,
  },
  { send: ['{uda0:"0x<i>f"}', '{uda:n}'], undo: ['{uda0:"0x0"}'] },
  { send: ['N<i> G21*<i>'] },
  // The checksum is the exclusive or of the bytes before the star.
  { send: ['N1 G21*27', 'N2 G21*24', 'N2 G21*24', '{line:n}'] },
];
