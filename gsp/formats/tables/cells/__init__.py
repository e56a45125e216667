"""The cells of a text, a workbook or an array, before anything is made of them."""
