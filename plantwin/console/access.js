// The Access view, in which an admin sees and revokes tokens.

import { call, may, path, session } from "./api.js";
import { button, card, dialog, empty, fill, h, hint, submit, table, toast } from "./dom.js";
import { dayAndTime } from "./format.js";

const HEADINGS = ["Name", "Role", "Site", "Made", "Id", "Action"];

export async function access(root) {
  if (!may("manage tokens")) {
    fill(root, empty("This is for admins", "Your role may not see the tokens."));
    return;
  }
  const cells = (token) => [
    token.name,
    token.role,
    token.site ?? "all",
    dayAndTime(token.created_at),
    h("code", null, token.id),
    button("Revoke…", () => revokeDialog(token, root), "quiet", { "aria-label": `Revoke ${token.name}` }),
  ];
  const tokens = await call("GET", "tokens");
  const help = hint("New ones are made with ", h("code", null, "plantwin token create"), ".");
  fill(root, card("Tokens", table("Tokens", HEADINGS, tokens, cells, 50), help));
}

function revokeDialog(token, root) {
  async function revoke() {
    await call("DELETE", path`tokens/${token.id}`);
    toast(`The token of ${token.name} is revoked.`);
    await access(root);
  }
  const isInUse = token.id === session.holder.id;
  const warning = isInUse ? "It is the one that you are using." : "It stops working at once.";
  dialog(`Revoke the token of ${token.name}?`, revoke, hint(warning), submit("Revoke", "danger"));
}
