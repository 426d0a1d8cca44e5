"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_em.readers.formats import NAMES


def flag(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


File = Annotated[Path, typer.Argument(help="Positions, costs or measured links.", metavar="FILE")]
Format = Annotated[str | None, flag(f"If it is not recognised: {', '.join(NAMES)}.", "NAME")]
Columns = Annotated[str | None, flag("As id,x,y by place, or x=east,y=north by name.", "LIST")]
Sheet = Annotated[str | None, flag("The sheet, layer or list to read.", "NAME")]
Encoding = Annotated[str | None, flag("The text's code page, such as cp1251.", "NAME")]
Alpha = Annotated[float | None, flag("Path-loss exponent for positions. Default 2.", "A")]
Radio = Annotated[str | None, flag("A profile, or one of `gpu-em radios`.", "NAME_OR_YAML")]
MaxPower = Annotated[float | None, flag("A cap for every node; mW with a radio or dB.", "P")]
Sensitivity = Annotated[float | None, flag("What a receiver must hear. Default -95.", "S")]
MeasuredAt = Annotated[float | None, flag("The power that readings were sent at. Default 0.", "D")]
Json = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]
Links = Annotated[str | None, flag("Which links count: one-way (default) or two-way.", "KIND")]
Survive = Annotated[
    bool | None, typer.Option("--survive", help="Stay connected after any one node fails.")
]
MaxHops = Annotated[int | None, flag("The most two-way links from a node to a gateway.", "H")]
Capacity = Annotated[int | None, flag("The most other nodes that route to one gateway.", "N")]
FadeMargin = Annotated[float | None, flag("What every link must have to spare.", "DB")]
Gateway = Annotated[list[str] | None, flag("Mark this node as a gateway. Repeatable.", "ID")]
Nodes = Annotated[Path | None, flag("A table of ids with roles, floors or antennas.", "FILE")]
Survey = Annotated[Path | None, flag("Measured links or a range test, beside positions.", "FILE")]
Unheard = Annotated[
    str | None, flag("A surveyed pair with no reading: unknown (default) or blocked.", "KIND")
]
Terrain = Annotated[list[Path] | None, flag("An elevation file or folder. Repeatable.", "PATH")]
Mast = Annotated[float | None, flag("The antennas' height above the ground, by default.", "H")]
Where = Annotated[
    list[str] | None, flag("Keep the records that match; != excludes. Repeatable.", "COLUMN=V[,V]")
]
Crs = Annotated[str | None, flag("What x and y are: plane, or EPSG:n.", "SYSTEM")]
SkipIncomplete = Annotated[
    bool | None, typer.Option("--skip-incomplete", help="Leave out nodes with no position.")
]
ShadowingDb = Annotated[float | None, flag("How far links stray: 4 in the open, 8 indoors.", "S")]
ShadowingShare = Annotated[
    float | None,
    flag("The share of that variance which nearby links have in common. Default 1/3.", "F"),
]
ShadowingM = Annotated[float | None, flag("The distance over which they have it in common.", "D")]
Outage = Annotated[float | None, flag("The chance that a node is down.", "P")]
Seed = Annotated[int | None, flag("If absent, one is drawn and reported.", "S")]
Backend = Annotated[str | None, flag("auto (default), cuda or cpu.", "NAME")]
Plot = Annotated[
    list[Path] | None,
    flag("As .png, .svg, .pdf, or an interactive .html page. Repeatable.", "FILE"),
]
Tiles = Annotated[str | None, flag("The page's street map, with {z}, {x} and {y}.", "URL")]
Saved = Annotated[Path, typer.Argument(metavar="RESULT.json", help="As solve saved it.")]
