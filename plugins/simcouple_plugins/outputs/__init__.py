"""Output parsers: they turn the simulator's files into named values."""

from simcouple import hookimpl


@hookimpl
def simcouple_outputs() -> dict[str, str]:
    return {
        "text": f"{__name__}.text.parser:TextParser",
        "csv": f"{__name__}.csv.parser:CsvParser",
        "json": f"{__name__}.json.parser:JsonParser",
        "namelist": f"{__name__}.namelist.parser:NamelistParser",
        "xml": f"{__name__}.xml.parser:XmlParser",
        "html": f"{__name__}.html.parser:HtmlParser",
        "hdf5": f"{__name__}.hdf5.parser:Hdf5Parser",
        "netcdf": f"{__name__}.netcdf.parser:NetcdfParser",
    }
