"""What leaves simconf: sets as files, the certificate as a report, and the rule as SQL."""
