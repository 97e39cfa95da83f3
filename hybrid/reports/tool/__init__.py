"""The Excel tool: a workbook in which typed amounts give the effects on every region."""
