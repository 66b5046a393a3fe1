"""JPEG 2000's block coder and MQ coder (ITU-T T.800, Annexes D and C). docs/jpeg2000.md is their specification."""
