import type { HttpBindings } from '@hono/node-server';
import type { Context, MiddlewareHandler } from 'hono';
import { hashOf, type Keyring } from './keyring.js';
import { LIMITS } from './limits.js';
import { Refusal } from './refusal.js';
import type { Holder } from './view.js';

export interface Env {
  Bindings: HttpBindings;
  Variables: { holder: Holder };
}

/** With any port, since a tunnel's may differ from ours. */
const LOOPBACK = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

/** Any page that the operator visits can reach loopback: from its own origin, or by a name of its own that resolves here. */
export const ownSiteOnly: MiddlewareHandler<Env> = (context, next) => {
  const { host = '', origin } = context.req.header();
  if (!LOOPBACK.test(host)) throw new Refusal(403, 'The station answers only as 127.0.0.1 or localhost.');
  if (origin !== undefined && origin !== `http://${host.toLowerCase()}`) {
    throw new Refusal(403, 'The station does not accept requests from another site.');
  }
  return next();
};

export function shownHash(context: Context<Env>): string {
  return hashOf(/^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '');
}

/** Lets any key read, and only an operator's do more. The key is looked at first, so that no flood locks it out. */
export function keyCheck(keyring: Keyring): (context: Context<Env>) => Holder {
  let [wrong, since] = [0, -Infinity];
  return (context) => {
    const holder = keyring.current()(shownHash(context));
    if (holder?.role === 'operator' || (holder && ['GET', 'HEAD'].includes(context.req.method))) return holder;
    if (holder) throw new Refusal(403, "This key can only watch. An operator's key is needed.");

    const { count, withinMs } = LIMITS.wrongKeys;
    if (performance.now() - since > withinMs) [wrong, since] = [0, performance.now()];
    if (++wrong > count) {
      context.header('Retry-After', String(withinMs / 1000));
      context.header('Connection', 'close');
      throw new Refusal(429, 'The key is missing or wrong, and there have been too many such requests.');
    }
    context.header('WWW-Authenticate', 'Bearer');
    throw new Refusal(401, 'The key is missing, wrong or removed. Send "Authorization: Bearer KEY".');
  };
}
