"""Draw card.png, the text-and-graphics image of the demo: `python make_card.py card.png`."""

import sys

import numpy as np
from PIL import Image, ImageDraw, ImageFont


def draw_card() -> Image.Image:
    card = Image.new("RGB", (318, 178), "white")  # Not whole blocks, so that padding shows.
    pen = ImageDraw.Draw(card)
    pen.rectangle((0, 0, 317, 25), fill=(28, 58, 112))
    pen.text((8, 3), "hwmodel test card", fill="white", font=ImageFont.load_default(16))
    for row, size in enumerate((9, 11, 13)):
        pen.text((8, 30 + 14 * row), "Sphinx of black quartz 0123", fill="black", font=ImageFont.load_default(size))
    pen.rectangle((8, 80, 180, 130), fill=(18, 18, 22))
    for row, (text, colour) in enumerate((("$ make demo", "lime"), ("s16/12 half_up", "orange"), ("{[(|)]}", "cyan"))):
        pen.text((12, 84 + 14 * row), text, fill=colour, font=ImageFont.load_default_imagefont())
    for column, (height, colour) in enumerate(((22, "red"), (48, "green"), (35, "blue"), (56, "purple"))):
        pen.rectangle((200 + 27 * column, 92 - height, 218 + 27 * column, 92), fill=colour)
    pen.line([(196, 32), (196, 93), (310, 93)], fill="black")
    pen.line([(196 + x, 114 + round(15 * np.sin(x * x / 500))) for x in range(115)], fill=(200, 30, 30))
    pixels = np.array(card)
    x, y = np.arange(318), np.arange(138, 178)[:, None]
    pixels[138:158] = np.stack([x * 255 // 317, 255 - x * 255 // 317, x * 4 % 256], axis=-1)
    pixels[158:] = (((x // (1 + x // 64) + y[20:] // (1 + x // 64)) & 1) * 255)[..., None]
    return Image.fromarray(pixels)


if __name__ == "__main__":
    draw_card().save(sys.argv[1], optimize=True)
