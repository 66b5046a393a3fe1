from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "docs" / "examples"
CARD = EXAMPLES / "card.png"
LUMA = f"{EXAMPLES / 'luma.py'}:luma"
RTL = ROOT / "tests" / "rtl" / "designs"
