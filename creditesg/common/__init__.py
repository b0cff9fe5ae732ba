"""What every part of the library uses: errors, notes, ratings, dates and random draws."""
