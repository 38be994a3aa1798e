import type { Socket } from 'node:net';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { z } from 'zod';
import { BenchError, messageOf, UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { sayMissing } from '../record/read.js';
import { type Env, keyCheck, ownSiteOnly, shownHash } from './access.js';
import type { Archive } from './archive.js';
import { type Keyring, LOOKS_LIKE_KEY } from './keyring.js';
import { LIMITS } from './limits.js';
import { pageFiles } from './page-files.js';
import { Refusal } from './refusal.js';
import type { Station } from './station.js';
import type { Streams } from './streams.js';
import { OUTCOMES } from './view.js';
import { whenOver } from './when-over.js';

export interface Parts {
  station: Station;
  archive: Archive;
  keyring: Keyring;
  streams: Streams;
  /** Exempts a connection from being closed to make room. */
  spare(socket: Socket): void;
}

const picked = z.array(z.string()).min(1, 'pick at least one, or leave the field out to pick all').optional();
const START = z.strictObject({
  serial: z
    .string()
    .trim()
    .max(LIMITS.serialLength)
    .refine((text) => !LOOKS_LIKE_KEY.test(text), 'that is an access key, which must not be saved in a record')
    .optional(),
  files: picked,
  tags: picked,
});
const ANSWER = z.strictObject({ question: z.string(), answer: z.union([z.boolean(), z.number(), z.string()]) });
const SEARCH = z.strictObject({
  serial: z.string().trim().optional(),
  outcome: z.enum(OUTCOMES).optional(),
  offset: z.coerce.number().int().nonnegative().optional(),
});

export function routes({ station, archive, keyring, streams, spare }: Parts): Hono<Env> {
  const app = new Hono<Env>();
  const checkKey = keyCheck(keyring);

  app.use(ownSiteOnly);
  for (const [path, { text, headers }] of Object.entries(pageFiles())) {
    app.get(path, (context) => context.body(text, 200, headers));
  }
  // Whatever is added below this needs a key.
  app.use((context, next) => {
    context.set('holder', checkKey(context));
    if (context.var.holder.role === 'operator') spare(context.env.incoming.socket);
    return next();
  });
  // Stop is handled before every limit, and its body is never read.
  app.post('/api/stop', (context) => {
    const id = station.stop(context.var.holder.name);
    return context.json({ stopping: id ?? null }, id ? 202 : 200);
  });
  app.use(
    bodyLimit({
      maxSize: LIMITS.bodyBytes,
      onError() {
        throw new Refusal(413, `The body is larger than the limit of ${LIMITS.bodyBytes} bytes.`);
      },
    }),
  );

  async function bodyOf<T>(context: Context<Env>, schema: z.ZodType<T>): Promise<T> {
    const value = await context.req.json().catch(() => {
      throw new Refusal(400, 'The body must be a JSON object, such as {}.');
    });
    // The key may have been removed while the body came.
    checkKey(context);
    return valid(schema, value);
  }

  let lookups = 0;
  /** Counts until the answer is both made and taken, so that neither work nor unread reports pile up. */
  function lookUp<T>({ env: { outgoing } }: Context<Env>, find: () => Promise<T | undefined>): Promise<T> {
    if (lookups >= LIMITS.lookups) throw new Refusal(503, 'Too many earlier runs are being read at once. Try again.');
    const found = find().finally(() => outgoing.setTimeout(LIMITS.stalledMs));
    lookups++;
    void Promise.allSettled([found, whenOver(outgoing)]).then(() => lookups--);
    return found.then((value) => value ?? Promise.reject(new Refusal(404, 'There is no such run.')));
  }

  app.get('/api/state', (context) => context.json({ you: context.var.holder, ...station.state() }));
  app.get('/api/events', (context) => {
    if (context.req.method === 'HEAD') return context.body(null);
    streams.add(context.env.outgoing, context.var.holder, shownHash(context));
    spare(context.env.incoming.socket);
    return RESPONSE_ALREADY_SENT;
  });
  app.post('/api/runs', async (context) => {
    const id = await station.start(await bodyOf(context, START), context.var.holder.name);
    return context.json({ id }, 202);
  });
  app.post('/api/answer', async (context) => {
    const { question, answer } = await bodyOf(context, ANSWER);
    station.answer(question, answer);
    return context.json({});
  });
  app.get('/api/runs', async (context) => {
    const search = valid(SEARCH, context.req.query());
    return context.json(await lookUp(context, () => archive.search(search)));
  });
  app.get('/api/runs/:id', async (context) => {
    const bytes = await lookUp(context, () => archive.render(context.req.param('id'), 'json'));
    return context.body(bytes, 200, { 'Content-Type': 'application/json' });
  });
  app.get('/api/runs/:id/report', async (context) => {
    const bytes = await lookUp(context, () => archive.render(context.req.param('id'), 'html'));
    return context.body(bytes, 200, { 'Content-Type': 'text/html; charset=utf-8' });
  });

  app.notFound((context) => context.json({ error: 'There is no such route.' }, 404));
  app.onError((error, context) => context.json({ error: printable(messageOf(error)) }, statusOf(error)));
  return app;
}

function statusOf(error: Error): Refusal['status'] {
  if (error instanceof Refusal) return error.status;
  return error instanceof UsageError ? 422 : error instanceof BenchError ? 503 : 500;
}

function valid<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value, { error: sayMissing });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new Refusal(400, [z.core.toDotPath(issue?.path ?? []), issue?.message].filter(Boolean).join(': '));
}
