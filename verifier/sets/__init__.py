"""Trapping sets, stopping sets and codewords: searching, classifying and listing them; a failure's cause."""
