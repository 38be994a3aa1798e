/** A line that is written and not answered. */
export interface Owed {
  /** Its reply holds the marker's key, and so cannot be taken for another line's. */
  asksLikeMarker: boolean;
  /** It was sent only to find out which replies are still to come. */
  isMarker: boolean;
}

export interface Ownership<Line> {
  /** Undefined for a reply to something that we did not send, or have given up. */
  owner?: Line;
  /** The lines that the board has gone past without a reply. */
  lost: Line[];
  /** It answers one of the markers that were given up. */
  isSpare?: boolean;
}

/** Whose reply this is. Replies come in order and name no line, so only a marker can show that one is missing. */
export function ownerOf<Line extends Owed>(holdsKey: boolean, owed: Line[], spareMarkers: number): Ownership<Line> {
  const [oldest] = owed;
  const index = holdsKey ? owed.findIndex(({ asksLikeMarker }) => asksLikeMarker) : -1;
  if (index >= 0) return { owner: owed[index], lost: owed.slice(0, index) };
  if (holdsKey && spareMarkers > 0) return { lost: [], isSpare: true };
  return { owner: oldest?.isMarker ? undefined : oldest, lost: [] };
}
