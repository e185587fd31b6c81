"""A costly run, from opening its journal to ending its workers."""
