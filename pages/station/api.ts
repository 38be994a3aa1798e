const STORED = 'test-master key';
const DEADLINE_MS = 15_000;

export class Refused extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const hasKey = () => sessionStorage.getItem(STORED) !== null;

/** Takes a key, or a printed address with one. It lasts as long as the tab. */
export function useKey(typed: string): void {
  sessionStorage.setItem(STORED, encodeURIComponent(typed.replace(/.*#key=/, '').trim()));
}

/** Takes the key out of the address bar, where it would be seen, bookmarked and passed on. */
export function takeKeyFromAddress(): boolean {
  if (!location.hash.startsWith('#key=')) return false;
  useKey(location.hash);
  history.replaceState(null, '', location.pathname);
  return true;
}

/** A POST if there is a body. Throws with words for the operator. */
export async function request(
  route: string,
  body?: object,
  signal = AbortSignal.timeout(DEADLINE_MS),
): Promise<Response> {
  const response = await fetch(`api/${route}`, {
    method: body ? 'POST' : 'GET',
    headers: { Authorization: `Bearer ${sessionStorage.getItem(STORED)}` },
    body: body && JSON.stringify(body),
    // Otherwise a browser holds a request back while another for the same address is open.
    cache: 'no-store',
    signal,
  }).catch(() => {
    throw new Error('The server did not answer.');
  });
  if (!response.ok) throw new Refused(response.status, (await response.json()).error);
  return response;
}
