import { unquote, withoutFileNames } from './directives.js';

interface Master {
  entries: { path: string; offset: number }[];
  /** How many entries come after the `EOF`. */
  cutOff: number;
}

export function parseMaster(text: string): Master {
  const master: Master = { entries: [], cutOff: 0 };
  let ended = false;
  for (const { 0: line, index } of text.matchAll(/[^\n]+/g)) {
    const [name = ''] = line.split('#', 1);
    const marker = /\.json["']?$/i.test(name.trim()) ? -1 : name.search(/(?<!\S)EOF(?![^\s:;,])/);
    const path = unquote(marker < 0 ? name : name.slice(0, marker));
    if (path && ended) master.cutOff++;
    else if (path) master.entries.push({ path, offset: index + line.search(/\S/) });
    ended ||= marker >= 0 || /\bEOF\b/.test(withoutFileNames(line.slice(name.length)));
  }
  return master;
}
