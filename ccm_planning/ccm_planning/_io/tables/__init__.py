"""Tables of numbers in text files, as spreadsheets and programs save them."""
