import pytest

TABLE = """Synthetic table 2020 (unit: million yen)
,Farming,Industry,Services,Household consumption,Investment,Exports,Imports,Output
Farming,10130,40270,5110,30310,9050,5470,-8090,92250
Industry,20710,60330,30190,70430,40110,30570,-25030,227310
Services,5230,25170,41090,120770,10290,2110,-3310,201350
Compensation of employees,30050,60110,80330,,,,,
Operating surplus,26130,41430,44630,,,,,
Output,92250,227310,201350,,,,,
"""


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Write a file into the working folder, which has t.csv and, with no unit, bare.csv."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    write("t.csv", TABLE)
    write("bare.csv", TABLE.replace(" (unit: million yen)", ""))
    return write
