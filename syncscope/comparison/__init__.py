"""Two conditions of continuous data, within one person or across people. docs/compare.md describes it."""
