"""The owner's report on a month or any other period: sentences, tables, a page and a workbook."""
