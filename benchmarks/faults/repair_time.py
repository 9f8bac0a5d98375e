"""CPU time to parse a page, sound and damaged, at the usual size and at ten times that.

python -m benchmarks.faults.repair_time
"""

import time

from harvester import Options
from harvester.repair import parse
from tests.support.repository import OAI, dc

SIZES = (100, 1000)
DAMAGE = {
    "None": lambda page: page,
    "A control character in one record": lambda page: page.replace(b"Q&amp;A", b"Q\x0bA", 1),
    "A bare `&` and `<` in every record": lambda page: page.replace(b"Q&amp;A", b"Q&A < B"),
    "GBK declared as UTF-8": lambda page: page.decode().encode("gbk"),
    "An unclosed CDATA section in every record": lambda page: page.replace(b"Q&amp;A", b"<![CDATA["),
    "Every record cut off": lambda page: page.replace(b"</metadata></record>", b""),
}


def page_of(count):
    metadata = dc(title="Q&A 学位论文", description="本文研究了矩阵的特征值问题。We study eigenvalues. " * 25)
    records = "".join(
        f"<record><header><identifier>{number}</identifier></header><metadata>{metadata}</metadata></record>"
        for number in range(count)
    )
    return f'<OAI-PMH xmlns="{OAI}"><ListRecords>{records}</ListRecords></OAI-PMH>'.encode()


def milliseconds(page):
    """The best of five."""
    times = []
    for _ in range(5):
        start = time.process_time()
        parse(page, Options())
        times.append(time.process_time() - start)
    return min(times) * 1000


if __name__ == "__main__":
    print(f"| Damage | {SIZES[0]} records | {SIZES[1]:,} records | Ratio |\n|---|--:|--:|--:|")
    for name, damage in DAMAGE.items():
        usual, large = (milliseconds(damage(page_of(count))) for count in SIZES)
        print(f"| {name} | {usual:.1f} ms | {large:.0f} ms | {large / usual:.1f} |")
