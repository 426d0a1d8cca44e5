"""The files of a site. Its traits are what some option is there to cope with."""

import csv
import itertools
from pathlib import Path

import numpy as np
import openpyxl

SMALL, LARGE = 7, 720  # nodes. Above 700, links over terrain are traced only on demand
SPAN_M = 4_000
CORNER = np.array([20.03, 45.87])  # on the example hills
METRES_PER_DEGREE = np.array([77_500, 111_200])
STRAY_M = 8_000, 12_000
SURVEYED = 5  # the first nodes, of which the first and the last did not hear each other


def write_site(nodes, traits, rng):
    """Write the network, `roles.csv` and `survey.csv` here. Returns the network's name."""
    metres = rng.random((nodes, 2)) * SPAN_M
    _write_survey(metres)
    Path("roles.csv").write_text("id,role,power_weight\nn1,relay,0\nn2,relay,3\nn6,leaf,1\n")
    ids = [f"n{node}" for node in range(nodes)]
    if "cyrillic" in traits:
        ids[5] = "мачта"
    if "stray" in traits:
        ids.append("stray")
        metres = np.vstack([metres, STRAY_M])
    places = CORNER + metres / METRES_PER_DEGREE if "globe" in traits else metres
    rows = [[name, *place] for name, place in zip(ids, places.round(6).tolist(), strict=True)]
    if "incomplete" in traits:
        rows.append(["unplaced", None, None])
    axes = ["lon", "lat"] if "globe" in traits and "x and y" not in traits else ["x", "y"]
    header = ["id", *axes, "batch"]
    rows = [[*row, f"b{at % SMALL}"] for at, row in enumerate(rows)]
    if "second id" in traits:  # which is read unless `columns` picks the true one
        header = ["tag", *axes, "batch", "id"]
        rows = [[*row, f"row{at}"] for at, row in enumerate(rows)]
    if "workbook" in traits:
        return _write_workbook([header, *rows])
    encoding = "cp1251" if "cyrillic" in traits else "utf-8"
    with Path("site.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows([header, *rows])
    return "site.csv"


def _write_workbook(rows):
    book = openpyxl.Workbook()
    for sheet, kept in ((book.active, rows[:4]), (book.create_sheet("built"), rows)):
        for row in kept:
            sheet.append(row)
    book.save("site.xlsx")
    return "site.xlsx"


def _write_survey(metres):
    lines = ["source,target,rssi"]
    for one, other in itertools.permutations(range(SURVEYED), 2):
        if {one, other} != {0, SURVEYED - 1}:
            loss = 31 + 28 * np.log10(np.linalg.norm(metres[one] - metres[other])) + one - other
            lines.append(f"n{one},n{other},{-loss:.1f}")
    Path("survey.csv").write_text("\n".join(lines))
