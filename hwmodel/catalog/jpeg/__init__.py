"""The JPEG datapath (ITU-T T.81). docs/dct.md and docs/jpeg.md are its specification."""
