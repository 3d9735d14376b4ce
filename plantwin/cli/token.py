"""`plantwin token`: creates, lists and revokes the tokens of a data folder."""

from typing import Annotated

import typer

from plantwin.cli.output import DataOption, JsonOption, print_json, print_line, print_table
from plantwin.service.roles import Role
from plantwin.service.tokens import TokenHolder, Tokens

app = typer.Typer(help="Create, list and revoke tokens, also while the service runs.", no_args_is_help=True)


@app.command()
def create(
    data: DataOption,
    name: Annotated[
        str, typer.Option(metavar="N", help="The person or system, as the journal will name it.")
    ],
    role: Annotated[Role, typer.Option()],
    site: Annotated[str | None, typer.Option(help="Confine the token to this site.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Print a new token. Only its hash is stored, so it cannot be shown again."""
    if site is not None:
        from twin_state.messages.intake import check_site

        check_site(site, "--site")
    token = Tokens(data).create(name, role, site)
    if as_json:
        print_json({"token": token, "name": name, "role": role, "site": site})
    else:
        print(token)


@app.command("list")
def list_tokens(data: DataOption, as_json: JsonOption = False) -> None:
    """List who holds a token."""
    holders = Tokens(data).holders()
    if as_json:
        print_json([holder._asdict() for holder in holders])
    else:
        print_table(TokenHolder._fields, [holder._replace(site=holder.site or "(all)") for holder in holders])


@app.command()
def revoke(
    data: DataOption,
    name: Annotated[str, typer.Option(metavar="N", help="A holder's name, or one token's id from `list`.")],
    as_json: JsonOption = False,
) -> None:
    """Revoke tokens, with effect from the next request."""
    revoked = Tokens(data).revoke(name)
    if as_json:
        print_json([holder._asdict() for holder in revoked])
    else:
        for holder in revoked:
            print_line(f"Revoked {holder.id}, the {holder.role} token of {holder.name}")
