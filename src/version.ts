import { readFileSync } from 'node:fs';
import { packaged } from './packaged.js';

export const VERSION: string = JSON.parse(readFileSync(packaged('package.json'), 'utf8')).version;
