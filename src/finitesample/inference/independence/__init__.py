"""Are the errors of different equations correlated? (chapter 2)"""
