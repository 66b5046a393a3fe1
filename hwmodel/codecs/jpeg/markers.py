"""The second byte of the JPEG markers that the codec uses (T.81, Table B.1). The first is always ff."""

TEM = 0x01  # Temporary use in arithmetic coding.
SOF0 = 0xC0  # Start of a baseline frame.
SOF1 = 0xC1  # Start of an extended sequential frame.
DHT = 0xC4  # Define Huffman tables.
RST0, RST7 = 0xD0, 0xD7  # Restart, numbered modulo 8.
SOI = 0xD8  # Start of image.
EOI = 0xD9  # End of image.
SOS = 0xDA  # Start of scan.
DQT = 0xDB  # Define quantiser tables.
DNL = 0xDC  # Define number of lines.
DRI = 0xDD  # Define restart interval.
APP0, APP14, APP15 = 0xE0, 0xEE, 0xEF  # Application data. JFIF uses APP0, and Adobe APP14.
COM = 0xFE  # Comment.
