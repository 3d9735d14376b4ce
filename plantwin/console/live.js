// When a view should draw itself again.

import { session } from "./api.js";

/** Draws now, and returns a function for each pulse that draws again once `key` has changed, but not too often. */
export async function whenever(key, draw, pause = 0) {
  let [drawn, at] = [JSON.stringify(key(session.pulse)), Date.now()];
  await draw();
  return async (pulse) => {
    const current = JSON.stringify(key(pulse));
    if (current === drawn || Date.now() - at < pause) return;
    await draw();
    [drawn, at] = [current, Date.now()];
  };
}
