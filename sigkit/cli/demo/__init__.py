"""The command demo."""

import click

from sigkit.cli import options


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default="sigkit-demo")
@options.json
def demo(folder: str, as_json: bool) -> None:
    """Watch a contract being prepared, signed, verified and tampered with.

    It needs no set-up and no network, and leaves its files in DIR (sigkit-demo) to open and reuse.

    \b
    Example:
      sigkit demo
    """
    from sigkit.cli.console import Console
    from sigkit.cli.demo.story import tell

    console = Console(as_json=as_json)
    with console.reporting([None]):
        root = click.get_current_context().find_root().command
        tell(folder, console, lambda words: int(root.main(words, "sigkit", standalone_mode=False) or 0))
