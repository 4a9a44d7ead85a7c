"""Words and codes for sex."""

import re
import unicodedata
from functools import lru_cache

SEXES = ("female", "male", "total")

# Spelt without accents, and without æ, ø and ł.
# The digits are those of ISO 5218, with the UN's 3 for both sexes.
_WORDS = {
    "female": """f w k 2 fem female females woman women girls fmle weiblich frauen femme femmes
        feminin mujer mujeres femenino feminino mulheres femmine donne vrouwen kvinnor kvinner
        kvinder naiset konur kobiety zeny femmina mulher""",
    "male": """m 1 male males man men boys mle mannlich maennlich manner maenner homme hommes
        masculin hombre hombres masculino homens maschi uomini mannen menn miehet varones varon
        karlar maend mnd mezczyzni muzi maschio homem""",
    "total": """t b 3 total totals totale totalt totaal both bothsexes bothsexescombined btsx all
        allsexes persons allpersons people mf insgesamt gesamt zusammen ensemble ambossexos
        beggekjnn beggekjonn badakonen ialt alls yhteensa ogoem ogolem celkem""",
}
_SEX_OF = {word: sex for sex, words in _WORDS.items() for word in words.split()}


def parse_sex(label: object) -> str | None:
    """One of `SEXES`, or None if the label is not a known word for one."""
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    return _parsed(text)


@lru_cache(maxsize=1024)
def _parsed(text: str) -> str | None:
    text = re.sub(r"^sex_|(?<=\d)\.0$", "", text.strip().lower())
    if re.search(r"\d", text):
        return _SEX_OF.get(text)
    return _SEX_OF.get(re.sub("[^a-z]", "", unicodedata.normalize("NFKD", text)))
