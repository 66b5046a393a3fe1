"""The codestream's markers (T.800, Table A.2)."""

SOC, SOT, SOD, EOC = 0xFF4F, 0xFF90, 0xFF93, 0xFFD9
CAP, SIZ, COD, COC, QCD, QCC, RGN, POC = 0xFF50, 0xFF51, 0xFF52, 0xFF53, 0xFF5C, 0xFF5D, 0xFF5E, 0xFF5F
PPM, PPT = 0xFF60, 0xFF61
HARMLESS = (0xFF55, 0xFF57, 0xFF58, 0xFF63, 0xFF64)  # Lengths, registration and comments.
WITHOUT_SEGMENT = range(0xFF30, 0xFF40)

NO_QUANTISER, DERIVED_STEPS, LISTED_STEPS = 0, 1, 2  # The styles of a QCD segment.
