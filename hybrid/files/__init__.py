"""Our own formats: cases, results, workbooks, pymrio folders and models."""
