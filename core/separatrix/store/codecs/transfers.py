"""What a search for transfers has found."""

from separatrix.store.codec import Codec, register
from separatrix.transfers.results import Evidence, Transfer, Transfers

register(Codec.of_dataclass("transfer", Transfer).with_more_fields())
register(Codec.of_dataclass("transfers", Transfers).with_more_fields())
register(Codec.of_dataclass("evidence", Evidence))
