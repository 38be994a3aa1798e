import type { Json } from '../../json.js';
import type { Verbosity } from './plan.js';
import type { Selection } from './select.js';

export interface LoadOptions {
  /** Where includes are looked for first. Default: the master's folder, else the nearest above that holds a master. */
  root?: string;
  /** Values for `${name}`. */
  vars?: Record<string, Json>;
  /** For `$random`. Default: a new one each time. */
  seed?: number;
  /** These override the values in the files. */
  overrides?: { fail?: 'soft' | 'hard'; delay?: number; listen?: number; timeout?: number; verbosity?: Verbosity };
  select?: Selection;
}
