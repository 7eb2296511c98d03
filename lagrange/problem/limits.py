"""The stated limits on input. Anything past them is refused before it is allocated."""

MAX_NODES = 5_000  # of an MTSP, whose matrices are dense
MAX_FLEET_NODES = 7_001  # each of its dense matrices then takes 400 MB
MAX_VEHICLE_TYPES = 100
MAX_ENTRIES = 2**27  # of any one array: general costs on 512 nodes
MAX_MAGNITUDE = 1e15  # float64 holds every integer up to about 9e15
MIN_MAGNITUDE = 1e-60  # of a non-zero number, so that no product underflows
MAX_FILE_BYTES = 2**31  # on disk and unpacked
MAX_JSON_DEPTH = 32
