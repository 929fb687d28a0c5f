"""Will people who use the release reach the right conclusions?"""
