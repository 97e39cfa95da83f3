"""Words for people and from people: notes, their catalogues, the vocabulary and units."""
