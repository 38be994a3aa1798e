export { type Connection, type ConnectOptions, connect, type Result, type SendOptions } from './api/connect.js';
export { type RunOptions, run } from './api/run.js';
export type { Json } from './json.js';
export type { RunRecord } from './record/schema.js';
