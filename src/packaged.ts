/** A file of this package, by its path from the root. This module is one level down in src/, dist/ and the bundle alike. */
export const packaged = (path: string): URL => new URL(`../${path}`, import.meta.url);
