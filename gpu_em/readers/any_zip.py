"""Telling the kinds of zip archive apart."""

import io
import zipfile
from pathlib import PurePosixPath

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.formats import unknown_format
from gpu_em.readers.gis.kml import read_kml
from gpu_em.readers.gis.layers import SHAPEFILE_PARTS, read_parts
from gpu_em.readers.tables.workbook import read_workbook
from gpu_em.runtime.files import check_size, decode, naming
from gpu_em.runtime.xml_file import parse_xml


def read_zip(content: bytes, context: Context) -> Model:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return read_workbook(content, context)  # which says how it is damaged
    check_size(sum(part.file_size for part in archive.infolist()))
    paths = [PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name]
    mains = [path for path in paths if path.suffix.lower() in (".kml", ".shp")]
    if any(path.parts[:1] == ("xl",) for path in paths):
        return read_workbook(content, context)
    if not mains:
        raise unknown_format("it is an archive with no workbook, KML or Shapefile")
    wanted = context.options.sheet
    context.used_sheet = True
    chosen = [path for path in mains if wanted in (None, path.stem, str(path))]
    if len(chosen) != 1:
        raise InputError(f"choose one of {', '.join(map(str, mains)):.300} with --sheet")
    with naming(main := chosen[0]):
        if main.suffix.lower() == ".kml":
            context.used_encoding = True
            text = decode(_member(archive, main), context.options.encoding)[0]
            return read_kml(parse_xml(text), context)
        companions = [path for path in paths if path.with_suffix("") == main.with_suffix("")]
        parts = {
            path.suffix.lower(): _member(archive, path)
            for path in companions
            if path.suffix.lower() in SHAPEFILE_PARTS
        }
        return read_parts(parts, "Shapefile", None, context)


def _member(archive: zipfile.ZipFile, path: PurePosixPath) -> bytes:
    try:
        return archive.read(str(path))
    except Exception as error:  # each way of packing has errors of its own
        raise InputError(f"can't be unpacked: {error}") from None
