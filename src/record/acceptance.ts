import type { RunRecord } from './schema.js';

/** What the verdict of an acceptance has to say besides its outcome. Empty for any other run. */
export function acceptanceNotices({ boards }: RunRecord): string[] {
  return boards.flatMap(({ name, acceptance }) => {
    const { remarks = [], leftOut = [] } = acceptance ?? {};
    const notices = [...remarks, ...(leftOut.length > 0 ? [`Not checked: ${leftOut.join('; ')}.`] : [])];
    return notices.map((notice) => (boards.length > 1 ? `${name}: ${notice}` : notice));
  });
}

/** Why a passed acceptance is not a plain pass, such as `in part, with remarks`. */
export function reservationsOf({ boards }: Pick<RunRecord, 'boards'>): string {
  const has = (list: 'leftOut' | 'remarks') => boards.some(({ acceptance }) => acceptance?.[list].length);
  return [has('leftOut') && 'in part', has('remarks') && 'with remarks'].filter(Boolean).join(', ');
}
