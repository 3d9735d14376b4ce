// The tokens, for an admin.

import { call, may, path, session } from "./api.js";
import { button, card, dialog, empty, fill, h, hint, submit, table, toast } from "./dom.js";
import { when } from "./format.js";

export async function access(root) {
  if (!may("manage tokens"))
    return void fill(root, empty("This is for admins", "Your role may not see the tokens."));
  const revoke = (it) => () => {
    const confirm = async () => {
      await call("DELETE", path`tokens/${it.id}`);
      toast(`The token of ${it.name} is revoked.`);
      await access(root);
    };
    const warning =
      it.id === session.holder.id ? "It is the one that you are using." : "It stops working at once.";
    dialog(`Revoke the token of ${it.name}?`, confirm, hint(warning), submit("Revoke", "danger"));
  };
  const cells = (it) => [
    it.name,
    it.role,
    it.site ?? "all",
    when(it.created_at),
    h("code", null, it.id),
    button("Revoke…", revoke(it), "quiet", { "aria-label": `Revoke ${it.name}` }),
  ];
  const tokens = table(
    "Tokens",
    ["Name", "Role", "Site", "Made", "Id", "Action"],
    await call("GET", "tokens"),
    cells,
    50,
  );
  fill(
    root,
    card("Tokens", tokens, hint("New ones are made with ", h("code", null, "plantwin token create"), ".")),
  );
}
