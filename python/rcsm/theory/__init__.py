"""What can be known of a link without simulating it."""

from .codebooks import best_codebook
from .index_errors import chernoff_average, chernoff_bound, finite_size, pairwise_error, published
from .information import capacity
from .mutual import MutualInformation, mutual_information
from .union import union_bound

__all__ = [
    "MutualInformation",
    "best_codebook",
    "capacity",
    "chernoff_average",
    "chernoff_bound",
    "finite_size",
    "mutual_information",
    "pairwise_error",
    "published",
    "union_bound",
]
