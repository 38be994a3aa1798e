// Decides which line a reply belongs to.
//
// Replies come in order and do not name their lines, so a reply normally belongs to the oldest unanswered line. One
// lost reply would then shift all later ones. To find that out we send a marker: a harmless line whose reply we can
// recognise. Lines that are still unanswered when the marker's reply comes have lost their replies.

export interface MarkerFlags {
  /** The line has the same text as the marker, so its reply can be recognised. A test can send such a line too. */
  asksLikeMarker: boolean;
  /** We sent the line only to find out which replies are still to come. */
  isMarker: boolean;
}

export interface Ownership<Line> {
  /** Absent if the reply is to a line that we did not send, or have given up. */
  owner?: Line;
  /** The lines that the board has passed without a reply. */
  lost: Line[];
  /** The reply is to one of the markers that we no longer wait for. */
  isSpare?: boolean;
}

export function ownerOf<Line extends MarkerFlags>(
  hasMarkerKey: boolean,
  unanswered: readonly Line[],
  spareMarkers: number,
): Ownership<Line> {
  const [oldest] = unanswered;
  const index = hasMarkerKey ? unanswered.findIndex(({ asksLikeMarker }) => asksLikeMarker) : -1;
  if (index >= 0) return { owner: unanswered[index], lost: unanswered.slice(0, index) };
  if (hasMarkerKey && spareMarkers > 0) return { lost: [], isSpare: true };
  return { owner: oldest?.isMarker ? undefined : oldest, lost: [] };
}
