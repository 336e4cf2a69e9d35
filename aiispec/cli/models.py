"""The commands that draw, make and share models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from aiispec.cli.options import Force, Limit, Set, Trust, limited, overrides
from aiispec.cli.printing import plain, progress_bar


def show(
    source: Annotated[str, Argument(help="A model, a recording, a study or a bundled name.")],
    out: Annotated[Path | None, Option(help="The picture: .svg, .png or .pdf.")] = None,
    set_: Set = None,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Draw a model with its regions and sites, or the sweeps of a recording."""
    from aiispec.workflows.library import find_file
    from aiispec.workflows.show import show

    with limited(limit):
        path = show(find_file(source), out, overrides(set_), force=force)
    print(plain(f"Wrote {path}"))


def grow(
    recipe: Annotated[
        str | None, Argument(help="A recipe file. Without one, the bundled recipe.")
    ] = None,
    out: Annotated[Path, Option(help="The folder for the cells and their table.")] = Path("cells"),
    seed: Annotated[int, Option(min=0, help="The seed of the first cell.")] = 1,
    count: Annotated[int | None, Option(min=1, help="How many cells.")] = None,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Make synthetic cells from a recipe and a seed."""
    from aiispec.workflows.grow import grow
    from aiispec.workflows.library import find_recipe

    with limited(limit), progress_bar("Growing") as progress:
        written = grow(find_recipe(recipe), out, seed, count, progress, force)
    print(plain("\n".join(f"Wrote {path}" for path in written)))


def export(
    study: Annotated[str, Argument(help="A study file or a bundled name.")],
    to: Annotated[str, Option(metavar="neuroml|netpyne|neuron|omex", help="The format.")],
    out: Annotated[Path, Option(help="The folder to write to.")] = Path("export"),
    set_: Set = None,
    trust_mechanisms: Trust = False,
    force: Force = False,
    limit: Limit = None,
) -> None:
    """Share a study's models in another tool's format, or all of it as an archive."""
    from aiispec.workflows.export import export
    from aiispec.workflows.validate import load

    with limited(limit):
        loaded = load(study, overrides(set_))
        omitted = export(loaded, to, out, trust_mechanisms=trust_mechanisms, force=force)
    print(plain(f"Wrote to {out}"))
    if omitted:
        print(plain("\n  ".join(["Not exported:", *omitted])))
