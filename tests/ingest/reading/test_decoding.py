import codecs
import unicodedata

import pytest

from tests.ingest.lists import RECORDS, as_csv, ingest_files, values_of
from undercount.errors import InputError
from undercount.ingest import read_table

CLEAN = as_csv()
NAMES = {
    "cp1252": "Müller José François Søren Muñoz Åsa João Zoë Weiß Niccolò O’Brien",
    "cp1250": "Dvořák Jiří Němec Černý Šťastný Łukasz Wiśniewski Żółć Kovač",
    "cp1254": "Yılmaz Şahin Çağrı Gümüş Öztürk İbrahim Doğan Ayşe",
    "cp1257": "Bērziņš Jānis Kalniņa Žukauskienė Ąžuolas Līga Ģirts",
    "cp850": "Müller Jürgen Schäfer Köhler Weiß René",
    "mac_roman": "Müller Jürgen Schäfer Köhler Weiß René",
    "cp1251": "Иванов Пётр Татьяна Смирнова Юлия Кузнецов Наталья Сергей",
    "koi8_r": "Иванов Пётр Татьяна Смирнова Юлия Кузнецов Наталья Сергей",
    "cp1253": "Παπαδόπουλος Μαρία Γιώργος Ελένη Νικολάου Δημήτρης Κώστας",
    "cp932": "佐藤 鈴木 高橋 田中 さくら ヤマダ 渡辺",
}


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.upper().encode("cp1252"),
        CLEAN.encode().replace("á".encode(), b"\xe1"),
        CLEAN.encode().decode("cp1252").encode(),
        unicodedata.normalize("NFD", CLEAN).encode(),
    ],
    ids=lambda content: str(len(content)),
)
def test_any_usual_encoding_gives_the_clean_records(tmp_path, content):
    assert values_of(ingest_files(tmp_path, content)) == RECORDS


@pytest.mark.parametrize("page", NAMES)
def test_the_code_page_is_told_from_the_names(tmp_path, page):
    names = NAMES[page].split()
    (tmp_path / "t.csv").write_bytes(as_csv([[n, 1] for n in names], ["name", "n"]).encode(page))
    assert read_table(tmp_path / "t.csv")["name"].to_list() == names


def test_an_ambiguous_code_page_asks_for_the_setting(tmp_path):
    content = as_csv([["r1", "2025-01-17", "伟", "王", "", "", ""]]).encode("gbk")
    with pytest.raises(InputError, match=r"gb18030.*Set lists\.a\.encoding"):
        ingest_files(tmp_path, content)
    assert values_of(ingest_files(tmp_path, content, encoding="gbk"))[0][1:3] == ("伟", "王")


def test_the_setting_does_not_spoil_a_delivery_in_utf8(tmp_path):
    assert values_of(ingest_files(tmp_path, CLEAN, encoding="cp1251")) == RECORDS


def test_bytes_that_the_stated_encoding_lacks_are_refused_by_line(tmp_path):
    with pytest.raises(InputError, match="line 2 is not valid in the encoding utf-8"):
        ingest_files(tmp_path, CLEAN.encode("cp1252"), encoding="utf-8")


def test_a_guessed_code_page_is_noted(tmp_path):
    notes = ingest_files(tmp_path, CLEAN.encode("cp1252")).summaries[0].notes
    assert notes == ("read as cp1252 (1 file)",)


def test_letter_frequencies_break_a_tie_between_code_pages(tmp_path):
    names = [family + given for family in "王李张刘陈杨黄赵" for given in "伟芳静丽强军明华"]
    (tmp_path / "t.csv").write_bytes(as_csv([[n, 1] for n in names], ["name", "n"]).encode("gbk"))
    assert read_table(tmp_path / "t.csv")["name"].to_list() == names
