"""Problems in their own terms, and noisy experiments by hand."""
