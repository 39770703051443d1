"""The roles that a column can have in a study, and the headers that registries give them."""

import re
from itertools import permutations

from undercount.ingest.reading.table import header_key

ID, SEEN, PERSON = "id", "date", "person"
GIVEN, FAMILY, NAME, BORN, SEX, POSTCODE = "given", "family", "name", "born", "sex", "postcode"

FIELD_KINDS = {
    GIVEN: "given_name",
    FAMILY: "family_name",
    NAME: "full_name",
    BORN: "date",
    SEX: "sex",
    POSTCODE: "postcode",
    "address": "text",
    "town": "category",
    "birthplace": "category",
    "national_id": "identifier",
    "phone": "identifier",
    "email": "identifier",
    PERSON: "identifier",
}

_NUMBER = "(?:id|identifier|no|nr|num|number|nummer|numero|ref|reference|key)"
_WHOSE = "(?:patient|pat|pt|client|person|subject|case|kunde|klient|home)?s?"
# Matched against the whole of a header's key, in this order.
_HEADERS = {
    GIVEN: "givens?(?:names?)?|fore?names?|first(?:names?|nm)?|fname|christianname|vornamen?"
    "|prenoms?|nombres?|nombredepila|nome|voorna(?:am|men)|fornamn|fornavn|etunimi|imie|jmeno|имя",
    FAMILY: "family(?:name)?|surnames?|last(?:name|nm)?|[ls]name|nachname|familienname|zuname"
    "|nomdefamille|(?:primer)?apellidos?|cognome|sobrenome|apelido|achternaam|efternamn"
    "|e[ft]ternavn|sukunimi|nazwisko|prijmeni|soyadi?|фамилия",
    NAME: "(?:full)?name|nom(?:complet)?|naam|namn|navn|nombrecompleto|nomecompleto|фио|姓名|氏名",
    "birthplace": "birthplace|placeofbirth|geburtsort|lieudenaissance|lugardenacimiento",
    BORN: "born(?:on)?|dob|birth(?:date|day|dt|year)?|(?:date|year)(?:of)?birth|b(?:rth)?date|yob"
    "|geb(?:urts)?(?:datum|dat|tag|jahr)|geboren(?:am)?|.*naiss.*|ddn|nee?le|.*nacimiento|fechanac"
    "|.*nascita|.*nascimento|geboortedatum|fod(?:else|sels)dat(?:um|o)|.*urodzenia|.*рождения",
    SEX: "(?:sex|gender)(?:code|atbirth|mf)?|geschlecht|sexe|sexo|sesso|genre|genero|geslacht|kon"
    "|plec|sukupuoli|cinsiyet|пол|性别|性別",
    POSTCODE: "post(?:al)?code|zip(?:code|5)?|pcode|plz|postleitzahl|cod(?:e|igo)postal|cp|cap|cep"
    "|postn(?:r|ummer)|kodpocztowy",
    "address": "(?:street)?addr(?:ess)?(?:line)?1?|street|strasse|anschrift|adres(?:se)?|direccion"
    "|indirizzo|endereco",
    "town": "town|city|suburb|locality|(?:wohn)?ort|stadt|ville|commune|ciudad|municipio|comune"
    "|woonplaats",
    "national_id": f"(?:nhs|chi|national|socsec|socialsecurity|insurance|medicare){_NUMBER}"
    "|nhs|ssn|nino|bsn|cpr|nir|dni|cpf|pesel|personnummer|codicefiscale|versichertennummer",
    "phone": f"(?:tele)?phone{_NUMBER}?|tel|mobile|telefono?",
    "email": "e?mail(?:address)?",
}
_PERSON = f"(?:person|patient|pat|client|subject|individual){_NUMBER}|person|pseudonym|pid|mrn"
_RECORDS = "record|rec|row|case|fall|visit|episode|event|encounter|report|incident|lfd|dossier"
_RECORD = f"(?:{_RECORDS})?{_NUMBER}|uu?id|record"
_SOMEONE_ELSE = "mother|father|parent|partner|kin|gp|doctor|officer|worker|clinic|hospital|maiden"
# Dates that are neither a birth nor the day on which the list saw the person.
_OTHER_DATE = "death|died|dod$|export|extract|updat|modif|creat|discharg|end|sterbe|entlass"


def role_of(header: str) -> str | None:
    """The role that a header names outright, if any."""
    key = header_key(header)
    for role, pattern in _HEADERS.items():
        if re.fullmatch(f"{_WHOSE}(?:{pattern})", key):
            return role
    if re.fullmatch(_PERSON, key):
        return PERSON
    return ID if re.fullmatch(_RECORD, key) else None


def role_within(header: str) -> str | None:
    """The role that a word or two of a longer header name, as in `Surname of suspect`."""
    words = _words(header)
    if any(re.fullmatch(f"(?:{_SOMEONE_ELSE})s?", word) for word in words):
        return None
    phrases = [*(one + other for one, other in permutations(words, 2)), *words]
    roles = (role_of(phrase) for phrase in phrases if len(phrase) > 2)
    plain = ("first", "last", "given", "family")  # as in `first seen` or `family history`
    if all(role_of(word) is None for word in words if word not in plain) and "name" not in words:
        return None
    return next((role for role in roles if role in (GIVEN, FAMILY, SEX, POSTCODE)), None)


def names_a_number(header: str) -> bool:
    return any(re.fullmatch(f"{_NUMBER}|.*nummer", word) for word in _words(header))


def names_another_date(header: str) -> bool:
    return any(re.match(_OTHER_DATE, word) for word in _words(header))


def _words(header: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:100])
    return [header_key(word) for word in re.findall(r"[^\W_]+", spaced)]
