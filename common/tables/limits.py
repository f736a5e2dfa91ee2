"""Limits on a file, well above real use. docs/files.md states them."""

MB = 1024 * 1024

MAX_BYTES = 50 * MB
MAX_ROWS = 1_000_000
MAX_LINES = 3_000_000  # with the empty ones
MAX_ROW_CHARACTERS = 1_000_000
MAX_TITLE_ROWS = 50
MAX_TEXT = 500
MAX_CODE = 64
MAX_PROBLEMS = 1_000

MAX_WORKSHEETS = 100
MAX_UNPACKED_BYTES = 300 * MB
MAX_PART_BYTES = 8 * MB  # a part of a workbook that is parsed whole, such as its styles
MAX_STRINGS_BYTES = 50 * MB  # a workbook's distinct texts, which are all held at once
MAX_PACKING_RATIO = 100  # real worksheets pack about ten to one
