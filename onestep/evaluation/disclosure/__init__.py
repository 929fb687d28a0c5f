"""Does the release expose anyone?"""
