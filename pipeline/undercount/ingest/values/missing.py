"""The usual ways to write that a value is missing, folded."""

MISSING_MARKERS = (
    *("", "-", "--", "---", ".", "..", "...", "?", "??", "???", "_", "*", "/", "''", '""'),
    *("n/a", "n.a.", "n.a", "n/k", "n/d", "n.d.", "<na>", "\\n", "(null)", "<null>", "[null]"),
    *("(blank)", "(empty)", "(none)", "(missing)", "<missing>", "(unknown)", "none", "undefined"),
    *("#n/a", "#nv", "#null!", "#value!", "#ref!", "#div/0!", "#name?", "#num!", "#wert!"),
    *("unknown", "unk", "missing", "not known", "not stated", "not recorded", "not available"),
    *("not applicable", "not given", "not specified", "unspecified", "no data"),
    *("unbekannt", "k.a.", "k. a.", "keine angabe", "inconnu", "inconnue", "non renseigné"),
    *("desconocido", "desconocida", "sin datos", "desconhecido", "ignorado", "sconosciuto"),
    *("onbekend", "okänd", "ukendt", "ukjent", "brak danych", "неизвестно", "不明", "未知"),
)
# These are also people's names.
NAME_LIKE_MARKERS = ("na", "null", "nan", "nil", "nat")
