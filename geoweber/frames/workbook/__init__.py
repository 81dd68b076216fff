"""A plan or a sweep as a workbook that can be passed on."""
