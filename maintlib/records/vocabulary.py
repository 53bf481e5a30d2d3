"""The words that head a column or fill a status cell, in English, Russian and Ukrainian."""

import re
import unicodedata
from functools import lru_cache

TIME_UNITS = {
    "hours": r"h|hrs?|hours?|ч|час|часы|часов|часах|год|годин[иа]?|годинах|моточас\w*|мотогодин\w*",
    "days": r"d|days?|дн|дни|дней|днях|сут|сутки|суток|дні|днів|діб|доби",
    "weeks": r"wks?|weeks?|недел[ьи]|тижні|тижнів",
    "months": r"months?|мес|месяц\w+|міс|місяц\w+",
    "years": r"yrs?|years?|лет|годы|роки|років",
    "minutes": r"mins|minutes?|мин|минут\w*|хв|хвилин\w*",
    "seconds": r"secs?|seconds?|сек|секунд\w*",
    "cycles": r"cycles?|цикл\w+",
    "kilocycles": r"kilocycles?",
    "revolutions": r"revs?|revolutions?|оборот\w+|оберт\w+",
    "miles": r"mi|miles?",
    "kilometres": r"km|kilomet(?:re|er)s?|км",
}
_ANY_TIME_UNIT = "|".join(TIME_UNITS.values())
_MULTIPLES = {"thousand": r"thousands?|x? ?1 ?000s?|тыс|тис", "million": r"millions?|млн"}
_OTHER_UNITS = r"mm|um|μm|in|inch(?:es)?|мм|мкм|pcs|шт|usd|eur|uah|руб|грн|min|s|с"
_NOT_A_TIME = (
    r"downtime|down time|repair (?:time|hours)|time to repair|ttr|mttr|mtbf|labou?r|man hours|"
    r"cost|price|mode|cause|reason|comments?|notes?|description|простой|простоя|простою|стоимость|"
    r"вартість|причина|примечание|примітка"
)

FAILED = (
    r"f|fail|fails|failed|failures?|fault|faulty|broken?|breakdown|dead|died|death|event|exact|"
    r"observed|uncensored|corrective|unplanned|cm|отказ(?:ы|а|ал[аио]?|авший)?|неисправ\w+|"
    r"сломан\w*|поломка|авари\w+|відмов(?:а|и|ив|ил[аио])|несправ\w+|зламан\w+|аварі\w+"
)
RUNNING = (
    r"s|c|r|rc|ok|good|susp|suspend\w*|suspension|cens|censor\w*|right|running|run|working|works|"
    r"operating|operational|surviv\w+|alive|active|in service|in use|unfailed|preventive|"
    r"preventative|planned|pm|работает|работают|в работе|исправ\w+|работоспособ\w+|в эксплуатации|"
    r"приостанов\w+|цензур\w+|планов\w+|працює|працюють|[ву] роботі|справн\w+|працездатн\w+|"
    r"в експлуатації|призупин\w+"
)
NEGATION = r"not|no|non|never|не|без|нет|немає"
YES = r"1|y|yes|t|true|x|✓|✔|да|д|так|истина|істина"
NO = r"0|n|no|false|нет|н|ні|ложь|хибність"

_UNIT = (
    r"(?:(?:unit|asset|item|serial|equipment|machine|specimen|sample|path|tag|part|component|"
    r"engine|vehicle|truck|locomotive|pump|motor|device|system|position|"
    r"functional location)(?: (?:id|no|number|name|tag))?|asset .*|id|name|sn|s n|no|nr|number|"
    r"номер.*|объект|об єкт|агрегат|изделие|виріб|образец|зразок|оборудование|обладнання|единица|"
    r"одиниця|узел|вузол)"
)

# The first pattern that is found in a header decides its role.
_FAILURE_ROLES = {
    "ignored": rf"\b(?:{_NOT_A_TIME})\b|^(?:вид|характер) ",
    "entry": (
        r"\b(?:entry|entered|enter|truncat\w+|trunc)\b|(?:initial|start\w*) age|"
        r"age at (?:the )?start|начальн\w+ (?:наработка|возраст)|початков\w+ (?:напрацювання|вік)|"
        r"вход\w*|вхід|вході"
    ),
    "lower": (
        r"^(?:lower|low|left|from|lb|xl|l|от|від|нижн\w+)(?: (?!cens)|$)|\b(?:lower|left)$|"
        r"last (?:seen )?(?:good|ok|working)|(?:last|previous) (?:inspect|check)\w*"
    ),
    "upper": (
        r"^(?:upper|high|right|to|ub|xr|до|верхн\w+)(?: (?!cens)|$)|\b(?:upper|right)$|"
        r"first (?:seen )?(?:bad|failed)"
    ),
    "count": (
        r"^(?:counts?|n|quantity|qty|freq|frequency|units|кол во|количество|кількість|число|шт)$|"
        r"^(?:number|no|count|количество|кількість|число) (?:of )?(?:units|items|in state|единиц|"
        r"изделий|одиниць|виробів)$|unit count"
    ),
    "status": r"\b(?:status|state|outcome|indicator|flag|статус|состояние|стан|признак|ознака)\b",
    "time": r"\b(?:times?|age|life|lifetimes?|ttf|tbf|runtime|uptime|duration|mileage|odometer|"
    rf"usage|{_ANY_TIME_UNIT}|"
    r"наработка|время|возраст|ресурс|пробег|срок|напрацювання|наробіток|вік|пробіг|термін)\b|^t$",
    "flag": rf"\b(?:{FAILED}|{RUNNING}|delta|событие|подія)\b",
    "unit": rf"^{_UNIT}$",
}
_DATE_ROLES = {
    "start": (
        r"install\w*|fitted|commission\w*|start\w*|begin|in service|date in|date on|установ\w+|"
        r"ввод\w*|монтаж\w*|начал\w+|встановл\w+|введен\w+|почат\w+"
    ),
    "end": (
        r"fail\w*|remov\w+|replac\w+|end\w*|stop\w*|retire\w*|decommission\w*|date out|date off|"
        r"отказ\w*|снят\w+|замен\w+|демонтаж\w*|конец|оконча\w+|відмов\w+|знят\w+|замін\w+|кінець|"
        r"закінч\w+"
    ),
    "date": r"dates?|datetime|timestamp|when|дата",
}
_WEAR_ROLES = {
    "measurement": (
        r"\b(?:measure\w*|wear|readings?|value|degradation|crack|length|thickness|depth|level|"
        r"increase|microns|vibration|износ\w*|измерени\w+|замер|значение|толщина|знос\w*|вимір\w*|"
        r"значення|товщина)\b"
    ),
    "time": _FAILURE_ROLES["time"] + rf"|\b(?:{_DATE_ROLES['date']})\b",
    "unit": _FAILURE_ROLES["unit"],
}

PLANNED = r"preventive|preventative|planned|pm|планов\w+"
STILL_RUNNING = (
    r"(?:still |is )?(?:ok|good|running|working|works|operating|alive|active|in service|in use|"
    r"end|работает|працює)"
)
STARTED = r"start|started|install\w*|fitted|commission\w*|new|установ\w+|встановл\w+"
CLOSED = (
    r"closed?|completed?|done|finished|open|teco|clsd|comp|released|in progress|закрыт\w*|"
    r"выполнен\w*|виконан\w*"
)

# Words that, anywhere in a header or a job's text, speak for one reading of it. The content has the
# last word.
_HINTS = {
    "start": _DATE_ROLES["start"] + r"|fit|initial|in$|on$",
    "end": _DATE_ROLES["end"] + r"|final|finish|out$|off$",
    "age": r"age|years?|возраст|вік",
    "fitting": r"install\w*|fitted|remov\w+|установ\w+|встановл\w+",
    "done": r"repair\w*|restor\w+|complet\w+|closed|finish\w*|fixed|back",
    "meter": r"meter|odo\w*|readings?|counter|smu|счетчик\w*|лічильник\w*",
    "cumulative": r"cum|cumul\w+|accumul\w+|since new|tsn|накопл\w+|накопич\w+",
    "life": (
        r"life\w*|ttf|tbf|run\w*|uptime|operating|surviv\w+|fail\w*|remov\w+|service|наработка|"
        r"напрацювання"
    ),
    "count": (
        r"qty|quantity|counts?|number|num|no|n|freq\w*|weights?|cases|pcs|many|кол|количество|"
        r"кількість"
    ),
    "inspected": (
        r"inspected|tested|checked|examined|sampled|sample size|проверено|осмотрено|перевірено|"
        r"оглянуто"
    ),
    "identifier": r"id|no|nr|number|ref|serial|rownames|index|row|номер",
    "group": r"part|component|item|name|sample|^number$|^no$|узел|вузол",
    "covariate": (
        r"temp\w*|volt\w*|kv|load|stress|pressure|speed|rpm|size|batch|lot|group|site|plant|line|"
        r"shift|supplier|vendor|make|model|type|class|grade|priority|year|zone|region|crew|"
        r"technician|operator|cost|price|downtime|labou?r|repairs|партия|партія|тип|цех|модель"
    ),
    "order": (
        r"orders?|wo|work|jobs?|tickets?|notification|malfunction|outage|down\w*|repair\w*|"
        r"заказ\w*|наряд\w*"
    ),
    "text": (
        r"\w*text|desc\w*|tasks?|actions?|activity|work|job|comments?|notes?|remarks?|details|"
        r"работ[аы]|робот[аи]"
    ),
    "kind": r"\w*type|category|kind|вид|тип",
    "measure": r"units?|uom|u m|measure|ед|од|единиц\w+|одиниц\w+",
    "no age": r"remaining|residual|rul|rated|design|nominal|expected|(?:pm|service) interval|"
    r"warranty (?:months|period)|lead time|per day|log ?10|ln|остаточн\w+|залишков\w+",
    "mode": r"modes?|causes?|mechanism|причина",
    "renewal": (
        r"replac\w+|renew\w*|new|swap\w*|change\w* out|exchang\w+|overhaul\w*|rebuil\w+|замен\w+|"
        r"замін\w+"
    ),
    "routine": (
        r"greas\w+|lub\w+|inspect\w*|check\w*|clean\w*|servic\w+|svce|adjust\w*|calibrat\w+|"
        r"top up|oil change|sampl\w+|routine|осмотр\w*|смазк\w+|огляд\w*|змащ\w+"
    ),
}


@lru_cache(maxsize=4096)
def hints(text: str, topic: str) -> bool:
    """Tell whether a header or a job's text has a word on a topic.

    >>> hints("Hours at removal", "end"), hints("Grease bearings", "renewal")
    (True, False)
    """
    return any(
        re.search(rf"\b(?:{_HINTS[topic]})\b", form) for form in (words(text), without_unit(text))
    )


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Reduce a header or a status to lower-case words.

    >>> words("BscStartDate"), words(" Hours_run (h) ")
    ('bsc start date', 'hours run h')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.findall(r"[^\W_]+|[✓✔]", spaced.lower().replace("ё", "е")))


def without_unit(title: str) -> str:
    """Drop a unit or remark from a header: what stands in brackets or after a comma."""
    return words(re.sub(r"[(\[].*|,.*", "", title)) or words(title)


def is_unit(text: str) -> bool:
    text = text.strip()
    bracketed = bool(re.fullmatch(r"[(\[].*[)\]]|[%$€£₽₴-]", text))
    return bracketed or bool(
        re.fullmatch(rf"(?:тыс |тис )?(?:{_ANY_TIME_UNIT}|{_OTHER_UNITS})", words(text))
    )


@lru_cache(maxsize=4096)
def time_unit(title: str) -> str | None:
    """Name the unit of time in a header, unless something not understood might multiply it.

    >>> headers = "Age, h", "Life (1000 h)", "Пробег, тыс. км", "Hours x 50"
    >>> tuple(map(time_unit, headers))
    ('hours', 'thousand hours', 'thousand kilometres', None)
    """
    text = words(title)
    for multiple, pattern in _MULTIPLES.items():
        scaled = re.fullmatch(rf"\D*?\b(?:{pattern}) (?:of )?({_ANY_TIME_UNIT})", text)
        if scaled and (unit := time_unit(scaled[1])):
            return f"{multiple} {unit}"
    if re.search(r"\d|thousand|million|hundred|\bk\b|тыс|тис|млн", text):
        return None
    # In Ukrainian the first is 'time' and the second 'hour'; in Russian they are 'hour' and 'year'.
    text = re.sub(r"\b(?:час|год)\b", "", text)
    named = [unit for unit, pattern in TIME_UNITS.items() if re.search(rf"\b(?:{pattern})\b", text)]
    return named[0] if len(named) == 1 else None


def _role(title: str, roles: dict[str, str]) -> str | None:
    texts = without_unit(title), words(title)
    return next(
        (role for text in texts for role, pattern in roles.items() if re.search(pattern, text)),
        None,
    )


@lru_cache(maxsize=4096)
def failure_role(title: str) -> str | None:
    return _role(title, _FAILURE_ROLES)


@lru_cache(maxsize=4096)
def wear_role(title: str) -> str | None:
    return _role(title, _WEAR_ROLES)


@lru_cache(maxsize=4096)
def date_role(title: str) -> str | None:
    return _role(title, {role: rf"\b(?:{pattern})\b" for role, pattern in _DATE_ROLES.items()})


def is_failure_header(title: str) -> bool:
    return failure_role(title) is not None or date_role(title) is not None


def is_wear_header(title: str) -> bool:
    return wear_role(title) is not None
