"""Notes as a user reads them."""


def sentences(notes):
    return tuple(note.text for note in notes)
