"""What the board does with a user's files: it keeps, previews and judges them, and fits rigs."""
