import type { JsonObject } from '../json.js';

/** Whether a status shows a board that its safety door holds. It stays so after the door is closed, until a resume or a reset. */
export const isAtDoor = ({ state }: JsonObject): boolean => typeof state === 'string' && state.startsWith('Door');
