"""The sizes beyond which input is refused."""

MAX_TOTAL = 2**53  # every sum of whole numbers up to here is exact in a double
MAX_ITEMS = 1_000_000
MAX_RESOURCES = 1_000
MAX_CELLS = 20_000_000  # items times resources
MAX_COPIES = 1_000_000_000
MAX_TOP = 100_000
MAX_FILE_BYTES = 256 * 2**20
