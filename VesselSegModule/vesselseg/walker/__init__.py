"""The random walker, and the seeded solver that both walker methods are built on."""
