"""Made-up Chinese and English theses as oai_dc, about 2.3 KB each. A number always gives the same thesis.

Words, names and disciplines follow Zipf's law, so that some are in a third of the titles and most are rare. As in real
repositories, dates seldom repeat, and some disciplines and departments have local names that no vocabulary holds.
"""

import random
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import accumulate, product

from metadata_formats import escape
from metadata_formats.disciplines import tree

#: Every 50th thesis repeats the one this many numbers before it, as another source would.
COPY_DISTANCE = 2_513
_LOCAL_NAMES = 0.1

_CHINESE = (
    "系统 技术 模型 设计 方法 中国 控制 网络 影响 管理 优化 算法 性能 结构 发展 企业 数据 材料 教学 评价 机制 环境 "
    "深度学习 纳米 图像 城市 文化 经济 细胞 基因 治理 金融 法律 农村 能源 催化 识别 预测 石墨烯 量子 区块链 敦煌"
)
_ENGLISH = (
    "analysis study system model design effects control learning network development data management performance "
    "structure energy social cell water education policy optimization protein urban quantum climate graphene"
)
_CHARACTERS = (
    "光电热力水土气金木石声磁波流场能质量形态构型体面线点层膜管道路桥车船机器件料药病毒菌草林田海河湖山城乡村民族史诗文语言"
    "政法税商贸币资产权责教育心理智感知视听动静高低微宏超复合分离聚变换传输存储测算控调配演化生长代谢免疫血脑骨肝肺酸碱盐碳"
)
_SURNAMES = "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程苏魏吕丁任沈"
_GIVEN = "伟芳娜敏静丽强磊军洋勇艳杰娟涛明超秀霞平刚桂英华玉萍红玲芬燕彬鹏辉晨宇浩欣怡梓涵博雅俊凯思远嘉琪雪峰建国"
_SYLLABLES = "ba be bri ca co cy da del do fa fer ga gen hy in ka la li lo ma mi mo na ne or pa pho ra ri sa so ta ther"
_PLACES = "东川 西岭 南湖 北原 江源 海岳 云泽 松陵 青浦 临溪 长汀 安澜"
_KINDS = "大学 理工大学 师范大学 农业大学 医科大学 财经大学 科技大学 交通大学"
_ROOT = (
    '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
)


class _Zipf:
    """Draws the first of its values most often."""

    def __init__(self, values: Sequence[str], flatness: int = 2) -> None:
        self._values = values
        self._weights = list(accumulate(1 / (rank + flatness) for rank in range(len(values))))

    def some(self, chance: random.Random, count: int) -> list[str]:
        return chance.choices(self._values, cum_weights=self._weights, k=count)

    def one(self, chance: random.Random) -> str:
        return self.some(chance, 1)[0]


class _Language:
    def __init__(self) -> None:
        chance = random.Random(0)

        def coined(parts: Sequence[str], length: int) -> list[str]:
            words = ["".join(each) for each in product(parts, repeat=length)]
            return chance.sample(words, len(words))

        self.chinese = _Zipf(_CHINESE.split() + coined(_CHARACTERS, 2))
        self.english = _Zipf(_ENGLISH.split() + coined(_SYLLABLES.split(), 3))
        self.surnames = _Zipf(_SURNAMES)
        self.names = _Zipf([name.title() for name in coined(_SYLLABLES.split(), 3)], 30)
        self.grantors = _Zipf([place + kind for kind in _KINDS.split() for place in _PLACES.split()], 5)
        academic = [each for each in tree().values() if len(each.code) > 2 and not each.professional]
        chance.shuffle(academic)
        self.disciplines = _Zipf([each.name.rpartition("—")[2] for each in academic], 10)
        self.departments = _Zipf([each.english for each in academic if len(each.code) <= 4], 10)
        self.chinese_sentences = [f"本文{''.join(self.chinese.some(chance, 14))}。" for _ in range(5000)]
        self.english_sentences = [f"The {' '.join(self.english.some(chance, 14))}. " for _ in range(5000)]

    def english_title(self, chance: random.Random) -> str:
        return "{} {} of {} {} in the {} {}".format(*self.english.some(chance, 6)).capitalize()

    def chinese_thesis(self, chance: random.Random, doctoral: bool) -> list[tuple[str, str]]:
        def person() -> str:
            return self.surnames.one(chance) + "".join(chance.choices(_GIVEN, k=chance.choice((1, 2, 2))))

        pattern = chance.choice(("基于{}{}的{}{}{}研究", "{}{}对{}{}{}的影响研究", "{}{}{}中{}{}的分析与应用"))
        disciplines = self.disciplines.some(chance, chance.choices((0, 1, 2), (8, 87, 5))[0])
        if disciplines and chance.random() < _LOCAL_NAMES:
            local = chance.choice(("{0}（{1}方向）", "{1}科学与工程", "{1}学"))
            disciplines[0] = local.format(disciplines[0], self.chinese.one(chance))
        return [
            ("title", pattern.format(*self.chinese.some(chance, 5))),
            ("title", self.english_title(chance)),
            ("creator", person()),
            ("contributor", f"导师：{person()}"),
            *(("subject", "".join(self.chinese.some(chance, 2))) for _ in range(4)),
            ("description", "".join(chance.choices(self.chinese_sentences, k=11))),
            ("description", "".join(chance.choices(self.english_sentences, k=3)).strip()),
            *(("description", f"学科专业：{name}") for name in disciplines),
            ("publisher", self.grantors.one(chance)),
            ("type", "博士学位论文" if doctoral else "硕士学位论文"),
            ("language", "zh"),
        ]

    def english_thesis(self, chance: random.Random, doctoral: bool) -> list[tuple[str, str]]:
        department = self.departments.one(chance)
        if chance.random() < _LOCAL_NAMES:
            department += f" and {self.english.one(chance).title()} Studies"
        return [
            ("title", self.english_title(chance)),
            ("creator", ", ".join(self.names.some(chance, 2))),
            ("contributor", ", ".join(self.names.some(chance, 2))),
            ("contributor", f"Department of {department}"),
            *(("subject", " ".join(self.english.some(chance, 2))) for _ in range(5)),
            ("description", "".join(chance.choices(self.english_sentences, k=13)).strip()),
            ("publisher", f"University of {chance.choice(_SYLLABLES.split()).title()}ton"),
            ("type", "Doctoral thesis" if doctoral else "Master's thesis"),
            ("language", "en"),
        ]


_language = cache(_Language)


def thesis(number: int) -> str:
    """An `oai_dc:dc` element. Seven in ten are Chinese."""
    if number % 50 == 49 and number >= COPY_DISTANCE:
        number -= COPY_DISTANCE
    chance, language = random.Random(number), _language()
    make = language.chinese_thesis if chance.random() < 0.7 else language.english_thesis
    awarded = datetime(1985, 1, 1, tzinfo=UTC) + timedelta(days=365 * chance.triangular(0, 41, 37))
    deposited = awarded + timedelta(days=chance.uniform(10, 300))
    fields = [
        *make(chance, chance.random() < 0.2),
        *([("date", f"{deposited:%Y-%m-%dT%H:%M:%SZ}")] if chance.random() < 0.3 else []),
        ("date", awarded.strftime(chance.choice(("%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d")))),
        ("identifier", f"https://repository.example/handle/12345/{number}"),
        ("format", "application/pdf"),
        ("rights", "Open access"),
    ]
    return _ROOT + "".join(f"<dc:{name}>{escape(value)}</dc:{name}>" for name, value in fields) + "</oai_dc:dc>"


def record(number: int) -> str:
    """An OAI-PMH `record` element, for a response whose default namespace is the protocol's."""
    header = f"<identifier>oai:repository.example:{number}</identifier><datestamp>2024-01-01T00:00:00Z</datestamp>"
    return f"<record><header>{header}</header><metadata>{thesis(number)}</metadata></record>"


def response(numbers: range, token: str = "") -> bytes:
    """A ListRecords response."""
    return (
        '<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
        '<responseDate>2024-01-02T00:00:00Z</responseDate><request verb="ListRecords">https://repository.example/oai'
        f"</request><ListRecords>{''.join(map(record, numbers))}"
        f"<resumptionToken>{escape(token)}</resumptionToken></ListRecords></OAI-PMH>"
    ).encode()
