"""Charts that tune themselves to the shift they see."""
