"""python -m tsa_mock"""

import contextlib
import threading

import click

from tsa_mock.server import FAULTS, MockServer


@click.command(epilog="\b\nFaults:\n" + "\n".join(f"  {name:<14} {effect}" for name, effect in FAULTS.items()))
@click.option("--dir", "folder", default="test-pki", show_default=True, help="The PKI's folder. It is made if need be.")
@click.option(
    "--port", type=click.IntRange(0, 65535), help="By default the one that the folder's certificates name, else 8318."
)
@click.option("--fault", "faults", multiple=True, type=click.Choice(list(FAULTS)), metavar="NAME", help="Repeatable.")
def main(folder: str, port: int | None, faults: tuple[str, ...]) -> None:
    """Serve timestamps, OCSP and CRLs for a test PKI on 127.0.0.1, until Ctrl-C."""
    try:
        server = MockServer(folder, port, default_port=8318)
    except (OSError, ValueError, KeyError) as error:
        raise click.ClickException(f"Cannot serve the PKI in {folder}: {error}") from None
    server.faults.update(faults)
    with server, contextlib.suppress(KeyboardInterrupt):
        click.echo(f"Timestamps: {server.tsa_url}\nKeys and certificates: {folder} (trust root.pem)")
        threading.Event().wait()


if __name__ == "__main__":
    main()
