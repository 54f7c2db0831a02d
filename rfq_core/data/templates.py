"""Each layout as a tiny file to fill in. The numbers are made up."""

from dataclasses import dataclass

from rfq_core.data.reading import LAYOUTS


@dataclass(frozen=True)
class Template:
    layout: str
    file_name: str
    text: str

    @property
    def title(self) -> str:
        return LAYOUTS[self.layout]


TEMPLATES = (
    Template(
        "long",
        "long.csv",
        "region,date,cases,deaths\n"
        "North,2021-03-01,120,3\n"
        "North,2021-03-02,135,4\n"
        "South,2021-03-01,80,1\n"
        "South,2021-03-02,,2\n",
    ),
    Template(
        "stacked",
        "stacked.csv",
        "region,date,variable,value\n"
        "North,2021-03-01,cases,120\n"
        "North,2021-03-01,deaths,3\n"
        "North,2021-03-02,cases,135\n"
        "North,2021-03-02,deaths,4\n"
        "South,2021-03-01,cases,80\n"
        "South,2021-03-01,deaths,1\n",
    ),
    Template(
        "wide",
        "cases.csv",
        "region,latitude,2021-03-01,2021-03-02,2021-03-03\n"
        "North,54.2,120,135,128\n"
        "South,47.9,80,,95\n",
    ),
    Template(
        "transposed",
        "deaths.csv",
        "date,North,South\n2021-03-01,3,1\n2021-03-02,4,2\n2021-03-03,2,2\n",
    ),
    Template("matrix", "matrix.csv", "0.52,0.61,0.58,0.49\n0.47,0.55,0.63,0.51\n"),
    Template("attributes", "population.csv", "region,population\nNorth,2900000\nSouth,1300000\n"),
)
