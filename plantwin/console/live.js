// Decides when a view draws itself again.

import { session } from "./api.js";

/**
 * Draws now, and returns a function to call with each pulse. That draws again once `keyOf(pulse)` has
 * changed, but no sooner than `minInterval` milliseconds after the last time.
 */
export async function redrawOnChange(keyOf, draw, minInterval = 0) {
  let drawnKey = JSON.stringify(keyOf(session.pulse));
  let drawnAt = Date.now();
  await draw();
  return async (pulse) => {
    const key = JSON.stringify(keyOf(pulse));
    if (key === drawnKey || Date.now() - drawnAt < minInterval) return;
    await draw();
    drawnKey = key;
    drawnAt = Date.now();
  };
}
