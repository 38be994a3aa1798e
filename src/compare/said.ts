import type { TestRecord } from '../record/schema.js';

export type Reply = NonNullable<TestRecord['replies']>[number];

/** What the board said during one test. */
export interface Said {
  replies: Reply[];
  text: string;
  /** No reply is missing from the end. */
  isWhole: boolean;
}
