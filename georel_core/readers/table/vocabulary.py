"""The words of headings and title lines, in English, Chinese, Spanish, Portuguese, Italian, French and German.

Words are in lower case without accents. One that ends in ``*`` matches any word that it starts, one
that starts with ``*`` matches inside a compound, and Chinese words match anywhere.
"""

import re
from functools import lru_cache

from georel_core.base.units import fold

_WORDS = {
    "depth": "depth* dep dpth flevel prof profund* profond* *tiefe teufe 深度 孔深 测深 埋深",
    "elevation": "elev* rl reduced cota quota cote kote altitud* *hohe 标高 高程",
    "level": "level lvl z niveau nivel livello",
    "date": "date dates datetime timestamp fecha data *datum zeitstempel horodatage 日期",
    "zone": "timezone zeitzone 时区",
    "time": "time hora ora heure uhrzeit *zeit zeitpunkt tiempo tempo temps 时间 时刻",
    "name": "instrument instrumento strumento name id nombre nome nom location sensor piezomet* extensomet* 编号 名称",
    "hole": "hole holeid borehole bh casing installation inclinomet* inklinomet* tube tubo sondeo pozo sondaggio "
    "foro furo forage sondage bohrung bohrloch messstelle *rohr point punto well 孔号 测孔 测点 点号 管号",
    "project": "project gateway site client job company contract type model diameter length proyecto "
    "progetto projet projekt chantier cantiere obra 工程 项目",
    "probe": "probe sonda sonde serial sn 探头 仪器",
    "constant": "constant constante costante *konstante factor cnst 常数",
    "interval": "interval* step spacing paso passo 间距",
    "survey": "survey misura lectura leitura campana campagne messung epoch cycle set 期数 次数",
    "unit": "unit units unidad* unita unite* *einheit* 单位",
    "movement": "disp displ* movement* mov move moved deform* desplaz* despl desl desloc* spost* deplac* "
    "depl *verschieb* *verform* change movimiento movimento mouvement bewegung 位移 变形 变化",
    "deflection": "def defl* deflex* fleche *auslenk* da db dx dy 偏移 挠度",
    "shape": "deviation* dev desviacion deviazione *abweich* absolute absoluta assolut* absolu* position shape",
    "tilt": "tilt inclination inclinacion inclinazione inclinaison neigung angle sin 倾角 倾斜",
    "profile": "profile",
    "cumulative": "cum cumul* cd accum* acum* kum kumul* total totale gesamt* summ* integral* 累计 累积",
    "incremental": "inc incr increm* inkrem* local locale parcial parziale 增量 分段",
    "previous": "previous prev last since daily initial baseline reference ref anterior inicial referencia "
    "precedent* riferimento iniziale vorher* nullmessung referenz* 上次 前次 初始 初值 基准 本次变化 "
    "本次位移 本次变形 本次增量 单次",
    "other": "rate velocity velocidad velocita vitesse *geschwindigkeit checksum* cksum limit threshold alarm "
    "alert trigger predicted design temp temperat* therm* t batt* bat volt* record comment* remark* notes "
    "operator file cal calibration export* print* created generated installed latitude longitude rain* baro* "
    "atm atmos* 速率 速度 温度 报警 预警 控制值 备注",
    "point": "water h2o piezo* pz vwp pore head press* pression* presion settle* heave prism* load strut force "
    "strain agua acqua eau *wasser* asiento asentamiento cedimento tassement setzung recalque carga carico charge "
    "*kraft *druck 水位 沉降 轴力 压力",
    "a": "a da x dx east est este ost 东",
    "b": "b db y dy north nord norte 北",
    "resultant": "resultant* risultante resultier* magnitude 合位移 合成",
    "azimuth": "azimut* acimut 方位",
    "top": "top collar ground head boca testa tete oberkante 孔口 管顶",
    "summary": "total totals sum mean average avg max maximum min minimum maximo minimo massimo media moyenne "
    "summe mittel* totale 合计 总计 平均 最大 最小",
}
# Between "Cum" and "Disp" in "CumDisp", but not inside "dX".
_CAMEL_CASE_GAP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
# The Portuguese "da" of "Cota da água", which is not the dA of a deflection.
_PREPOSITION = re.compile(r"(?<=\w )(da|DA)(?= [^\W\d]{3})")
# A run of Latin letters, of digits, or of other letters such as Chinese.
_WORD = re.compile(r"[a-z]+|\d+|[^\x00-\x7f\W]+")


def _pattern(word: str) -> str:
    if not word.isascii():
        return word
    pattern = word.strip("*")
    if not word.startswith("*"):
        pattern = r"\b" + pattern
    if not word.endswith("*"):
        pattern += r"\b"
    return pattern


_PATTERNS = {tag: re.compile("|".join(map(_pattern, words.split()))) for tag, words in _WORDS.items()}


def words_of(text: str) -> list[str]:
    """The words of a heading, however they are joined: CumDisp_A is cum, disp and a."""
    spaced = _CAMEL_CASE_GAP.sub(" ", text).replace("S/N", "SN")
    return _WORD.findall(fold(spaced).replace("h2o", "water"))


@lru_cache(maxsize=4096)
def tags_of(text: str) -> frozenset[str]:
    """The meanings that the words of a text can have: "Cum. disp. A" gives cumulative, movement and a."""
    words = " ".join(words_of(_PREPOSITION.sub("", text[:300])))
    tags = {tag for tag, pattern in _PATTERNS.items() if pattern.search(words)}
    if "hole" in tags or words in ("prism", "strut", "target"):
        tags.add("name")
    return frozenset(tags)
