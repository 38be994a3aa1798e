export const HOOKS = [
  { after_all: { after: ['(after all)'] } },
  { before_each: { before: ['(before each)'] } },
  { after_each: { after: ['(after each)'] } },
  { before_all: { before: ['(before all)'] } },
];

export const AROUND = { before: ['(before)'], after: ['(after)'] };
